// Whatever is done to records to make them small, they must come back as they were.
#include <gmock/gmock.h>

#include <random>

#include "tests/support/fake_program.h"
#include "tests/support/files.h"
#include "tests/support/value_generator.h"
#include "trace_format/codec/flat_decoder.h"
#include "trace_format/container/host_write.h"
#include "trace_format/container/reader.h"
#include "trace_format/container/trace_writer.h"

namespace vkreel::test {
namespace {

using Data = std::vector<std::byte>;

Data noise(size_t size, uint64_t seed) {
  std::mt19937_64 random(seed);
  Data data(size);
  std::ranges::generate(data, [&] { return static_cast<std::byte>(random()); });
  return data;
}

class Packing : public testing::Test {
 protected:
  Packing() {
    trace::Builder out;
    const auto names = out.CreateString(trace::command_names());
    file_.put(trace::Preamble{});
    file_.append(trace::BlockPacker().pack(
        trace::BlockKind::Header, trace::finish(out, fb::CreateHeader(out, 0, 0, names)), {}));
  }

  void upload(Bytes data) {
    for (ByteReader in(data); !in.empty();) {
      chunk_.add({static_cast<uint16_t>(trace::Tag::Fragment),
                  in.take(std::min<size_t>(in.rest().size(), 32'000))});
    }
  }

  // Returns the chunk's size in the file.
  size_t end_chunk(trace::Effort effort = trace::Effort::Usual) {
    const trace::RawChunk raw = chunk_.finish(true, 0, {});
    written_.emplace_back(raw.records.begin(), raw.records.end());
    const Bytes block = packer_.pack(raw, effort);
    file_.append(block);
    return block.size();
  }

  // Read the chunks backwards, so that none can depend on the previous one having been read.
  void expect_the_same_records() {
    write_file(directory_ / "trace", as_text(file_.bytes()));
    const trace::Trace trace(directory_ / "trace");
    ASSERT_EQ(trace.chunks().size(), written_.size());
    trace::ChunkUnpacker unpacker(trace.file(), trace.chunks());
    ByteBuffer buffer;
    for (size_t index = written_.size(); index-- > 0;) {
      EXPECT_TRUE(std::ranges::equal(unpacker.unpack(index, buffer), written_[index])) << index;
    }
  }

  TemporaryDirectory directory_;
  trace::ChunkBuilder chunk_;
  trace::ChunkPacker packer_;
  ByteBuffer file_;
  std::vector<Data> written_;
};

TEST_F(Packing, KeepsEveryKindOfRecordAtEveryEffort) {
  std::mt19937_64 random(1);
  for (const auto effort : {trace::Effort::Least, trace::Effort::Usual, trace::Effort::Most}) {
    for (int i = 0; i < 5000; ++i) {
      const auto command = static_cast<uint16_t>(random() % 5);
      const Data arguments = noise(random() % 3 == 0 ? random() % 300 : command * 7, random() % 9);
      chunk_.switch_to(static_cast<ThreadId>(1 + random() % 50 / 49));
      if (random() % 2 == 0) {
        chunk_.add_call({command, arguments});
      } else if (random() % 100 != 0) {
        ByteBuffer body;
        body.put(trace::CallHeader{random() >> random() % 64, random() % 9 * 128, random() % 2, 3,
                                   static_cast<uint32_t>(random() % 4)});
        body.append(arguments);
        chunk_.add_call({static_cast<uint16_t>(trace::kFullCall + command), body.bytes()});
      } else {
        upload(noise(random() % 90'000, random() % 3));
        chunk_.add({static_cast<uint16_t>(trace::Tag::HostWrite), arguments});
      }
    }
    end_chunk(effort);
  }
  expect_the_same_records();
}

TEST_F(Packing, StoresAnUploadOnceHoweverFarBackAndWhereverItLies) {
  const Data texture = noise(1 << 20, 1);
  upload(texture);
  EXPECT_GT(end_chunk(), texture.size());
  for (uint64_t seed = 2; seed < 8; ++seed) {
    upload(noise(1 << 20, seed));
    end_chunk();
  }
  upload(noise(1236, 9));
  upload(texture);
  EXPECT_LT(end_chunk(), texture.size() / 8);
  expect_the_same_records();
}

TEST_F(Packing, RepeatsFromNoMoreChunksThanAReaderAllows) {
  for (uint64_t seed = 0; seed < 9; ++seed) {
    upload(noise(100'000, seed));
    end_chunk();
  }
  for (uint64_t seed = 0; seed < 9; ++seed) {
    upload(noise(100'000, seed));
  }
  EXPECT_THAT(end_chunk(), testing::AllOf(testing::Gt(500'000U), testing::Lt(600'000U)));
  expect_the_same_records();
}

TEST_F(Packing, FiltersPixels) {
  Data pixels = noise(600'003, 1);
  for (size_t i = 4; i < pixels.size(); ++i) {
    pixels[i] =
        static_cast<std::byte>(static_cast<int>(pixels[i - 4]) + static_cast<int>(pixels[i]) % 2);
  }
  upload(pixels);
  EXPECT_LT(end_chunk(), pixels.size() / 3);
  expect_the_same_records();
}

TEST(HostWrites, OfWordsTouchNoOthers) {
  const std::array<uint64_t, 2> masks{0x8000000000000005, 0x1};
  const std::array<uint32_t, 4> words{1, 2, 3, 4};
  const trace::WrittenRun run{1000, 512, masks, std::as_bytes(std::span(words))};
  std::vector<uint32_t> memory(128, 9);
  std::vector<uint32_t> expected = memory;
  std::tie(expected[0], expected[2], expected[63], expected[64]) = std::tuple(1, 2, 3, 4);
  run.copy_to(std::as_writable_bytes(std::span(memory)).data());
  EXPECT_EQ(memory, expected);

  std::vector<std::pair<uint64_t, size_t>> pieces;
  run.for_each_piece(
      [&](uint64_t offset, Bytes data) { pieces.emplace_back(offset, data.size()); });
  EXPECT_THAT(pieces,
              testing::ElementsAre(std::pair(1000, 4), std::pair(1008, 4), std::pair(1252, 8)));
}

// The fast path and the generic codec must give the same bytes.
TEST(FlatCommands, AgreeWithTheTables) {
  const auto identify = [](api::HandleType, uint64_t handle) {
    return static_cast<ObjectId>(handle);
  };
  const auto resolve = [](ObjectId id, api::HandleType) { return uint64_t{id}; };
  size_t encoded = 0;
  size_t decoded = 0;
  for (size_t index = 0; index < api::kCommandCount * 20; ++index) {
    const auto command = static_cast<api::Command>(index % api::kCommandCount);
    const api::StructInfo& type = api::arguments_of(command);
    ValueGenerator generator(index, ValueGenerator::Numbers::Small);
    const void* original = nullptr;
    Data bytes;
    if (!api::with_flat_arguments(command, [&](auto& arguments) {
          original = generator.make(type);
          std::memcpy(&arguments, original, sizeof arguments);
          bytes.resize(codec::FlatSize::of(arguments));
          return codec::encode_flat(arguments, bytes.data(), identify);
        })) {
      continue;
    }
    ++encoded;
    const std::function<bool(const void*)> gives_the_bytes = [&](const void* arguments) {
      EXPECT_TRUE(std::ranges::equal(FakeProgram().encode(type, arguments).bytes(), bytes))
          << type.name;
      return true;
    };
    gives_the_bytes(original);
    for (const size_t size : {bytes.size(), bytes.size() - 1}) {
      const bool works = codec::decode_flat(command, Bytes(bytes).first(size), resolve,
                                            [&](auto& again) { return gives_the_bytes(&again); });
      EXPECT_TRUE(!works || size == bytes.size()) << type.name;
      decoded += works ? 1 : 0;
    }
  }
  EXPECT_GT(encoded, 480U);
  EXPECT_GT(decoded, encoded / 2);
}

}  // namespace
}  // namespace vkreel::test

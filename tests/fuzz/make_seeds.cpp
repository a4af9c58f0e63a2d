// fuzz_seeds DIRECTORY TRACE...: writes the fuzzer's first inputs, from generated values and from
// the parts of real traces.
#include <fcntl.h>

#include <cstdio>

#include "tests/fuzz/input.h"
#include "tests/support/fake_program.h"
#include "tests/support/files.h"
#include "tests/support/value_generator.h"
#include "trace_format/container/trace.h"
#include "trace_format/packing/chunk_packer.h"

namespace vkreel::test {
namespace {

class Seeds {
 public:
  explicit Seeds(std::filesystem::path directory) : directory_(std::move(directory)) {
    std::filesystem::create_directories(directory_);
  }

  void add_generated() {
    trace::ChunkBuilder chunk;
    for (size_t index = 0; index < api::structs.size(); ++index) {
      add(InputKind::Arguments, static_cast<uint16_t>(index),
          generate(api::structs[index], index).bytes(), {});
    }
    for (size_t index = 0; index < api::kCommandCount; ++index) {
      const ByteBuffer arguments = generate(api::structs[api::commands[index].arguments], index);
      if (arguments.size() < 2000) {
        chunk.add_call({static_cast<uint16_t>(index), arguments.bytes()});
      }
      if (index % 8 == 7) {
        const auto [envelope, records] = chunk.finish(true, 0, {});
        add(InputKind::Chunk, static_cast<uint16_t>(envelope.size()), envelope,
            trace::ChunkPacker().rearrange(records, trace::Effort::Usual));
        chunk = trace::ChunkBuilder();
      }
    }
  }

  void add_parts_of(const std::filesystem::path& path) {
    add(InputKind::File, {}, text_bytes(read_file(path)), {});
    const File file = File::open(path, O_RDONLY);
    for (uint64_t offset = sizeof(trace::Preamble);
         offset + sizeof(trace::Trailer) < file.size();) {
      const trace::Block block(file, offset);
      const ByteBuffer envelope = block.envelope();
      ByteBuffer payload;
      block.read_payload(payload);
      if (block.kind() == trace::BlockKind::Header) {
        add(InputKind::Header, {}, envelope.bytes(), {});
      } else {
        add(block.kind() == trace::BlockKind::Chunk ? InputKind::Chunk : InputKind::Index,
            static_cast<uint16_t>(envelope.size()), envelope.bytes(), payload.bytes());
      }
      offset = block.end();
    }
  }

  // Two threads with a call each, one of them unfinished.
  void add_spool() {
    struct alignas(64) Control {
      trace::SpoolState state{.in_use = 1};
      trace::ThreadSlot slot{.call = 9, .begin = 1, .thread = 1, .argument_size = 4};
      std::array<trace::PageState, 2> pages{};
    } control;
    ByteBuffer pages;
    for (uint32_t thread = 1; thread <= 2; ++thread) {
      const size_t start = pages.size();
      pages.put(trace::RecordHeader{static_cast<uint16_t>(trace::Tag::Order), sizeof(uint64_t)});
      pages.put(trace::ordered_key(thread - 1));
      pages.put(trace::RecordHeader{
          trace::kFullCall + static_cast<uint16_t>(api::Command::vkQueueWaitIdle),
          sizeof(trace::CallHeader) + 4});
      pages.put(trace::CallHeader{.flags = trace::CallHeader::kTimed});
      pages.put(thread);
      pages.put(trace::RecordHeader{static_cast<uint16_t>(trace::Tag::Return),
                                    sizeof(trace::ReturnHeader)});
      pages.put(trace::ReturnHeader{});
      control.pages[thread - 1] = {thread, 0, static_cast<uint32_t>(pages.size() - start)};
    }
    add(InputKind::Spool, {}, std::as_bytes(std::span(&control, 1)), pages.bytes());
  }

 private:
  static ByteBuffer generate(const api::StructInfo& type, uint64_t seed) {
    ValueGenerator generator(seed, ValueGenerator::Numbers::Small);
    return FakeProgram().encode(type, generator.make(type));
  }

  void add(InputKind kind, std::optional<uint16_t> number, Bytes first, Bytes second) {
    ByteBuffer input;
    input.put(kind);
    if (number) {
      input.put(*number);
    }
    input.append(first);
    input.append(second);
    write_file(directory_ / std::to_string(count_++), as_text(input.bytes()));
  }

  std::filesystem::path directory_;
  size_t count_ = 0;
};

}  // namespace
}  // namespace vkreel::test

int main(int argc, char** argv) {
  try {
    vkreel::test::Seeds seeds(argc > 1 ? argv[1] : "");
    seeds.add_generated();
    seeds.add_spool();
    for (int i = 2; i < argc; ++i) {
      seeds.add_parts_of(argv[i]);
    }
  } catch (const std::exception& error) {
    std::fprintf(stderr, "fuzz_seeds: %s\n", error.what());
    return EXIT_FAILURE;
  }
}

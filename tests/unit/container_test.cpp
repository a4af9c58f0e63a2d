#include <fcntl.h>
#include <gmock/gmock.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include <mutex>
#include <numeric>
#include <random>
#include <set>

#include "tests/support/files.h"
#include "trace_format/container/reader.h"
#include "trace_format/container/seal.h"
#include "trace_format/container/stream.h"

namespace vkreel::test {
namespace {

using enum api::Command;
using testing::HasSubstr;
using testing::ThrowsMessage;
using trace::CallHeader;
using trace::End;

constexpr CallHeader kReturned{.flags = CallHeader::kReturned};
constexpr CallHeader kPresent{.flags = CallHeader::kReturned | CallHeader::kEndsFrame};
constexpr trace::SpoolSize kSmallSpool{8, 12};

// Here a call's arguments start with a number, by which the tests know it.
std::vector<uint64_t> numbered(uint64_t number, size_t words = 1) {
  std::vector<uint64_t> data(words);
  std::ranges::generate(data, std::mt19937_64(number));
  data[0] = number;
  return data;
}

Bytes bytes(const std::vector<uint64_t>& data) { return std::as_bytes(std::span(data)); }

std::vector<uint64_t> count_to(uint64_t end) {
  std::vector<uint64_t> numbers(end);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

class Container : public testing::Test {
 protected:
  std::unique_ptr<trace::TraceWriter> open(trace::SpoolSize size = kSmallSpool) {
    return std::make_unique<trace::TraceWriter>(
        File::open(path_, O_RDWR | O_CREAT), trace::ProgramInfo{"game", {"game", "-x"}},
        [this](const std::string& reason) { failures_.push_back(reason); }, size);
  }

  // Without `finish`, the file is as a kill leaves it.
  void write_calls(uint64_t count, size_t words, bool finish = true) {
    const auto writer = open();
    trace::Stream stream(*writer);
    for (uint64_t i = 0; i < count; ++i) {
      stream.write_call(vkQueuePresentKHR, kPresent, bytes(numbered(i, words)));
    }
    if (finish) {
      writer->finish();
    }
  }

  struct Reading {
    std::vector<uint64_t> numbers;
    std::vector<trace::Call> calls;
    trace::Ending ending;
  };

  Reading read(trace::Verify verify = trace::Verify::SmallFiles) const {
    const trace::Trace trace(path_, verify);
    trace::Reader reader(trace);
    Reading reading;
    while (const trace::Event* event = reader.next()) {
      const auto& call = reading.calls.emplace_back(std::get<trace::Call>(*event));
      EXPECT_EQ(call.number, reading.calls.size());
      if (call.has_arguments) {
        const auto number =
            reading.numbers.emplace_back(api::load<uint64_t>(call.arguments.data()));
        EXPECT_TRUE(
            std::ranges::equal(call.arguments, bytes(numbered(number, call.arguments.size() / 8))));
      }
    }
    reading.ending = reader.ending();
    EXPECT_TRUE(verify == trace::Verify::Nothing || trace.totals().calls == reading.calls.size());
    return reading;
  }

  auto opening() const {
    return [this] { const trace::Trace trace(path_); };
  }

  TemporaryDirectory directory_;
  std::string path_ = directory_ / "test.vkreel";
  std::vector<std::string> failures_;
};

TEST_F(Container, KeepsTheOrderThatThreadsAgreedOnUnderBackPressure) {
  constexpr uint64_t kCalls = 60'000;
  {
    const auto writer = open();
    std::mutex mutex;
    uint64_t next = 0;
    const auto work = [&] {
      trace::Stream stream(*writer);
      for (std::unique_lock lock(mutex); next < kCalls;
           lock.unlock(), std::this_thread::yield(), lock.lock()) {
        // An unordered call sorts between the ordered calls around it, whichever threads made
        // those.
        stream.write_recorded_call(vkCmdDraw, bytes(numbered(next++)));
        stream.write_call(vkQueueSubmit, kReturned,
                          bytes(numbered(next, next % 1001 == 0 ? 20'000 : 3)));
        ++next;
      }
    };
    {
      const std::array threads{std::jthread(work), std::jthread(work), std::jthread(work),
                               std::jthread(work)};
    }
    writer->finish();
  }
  const Reading reading = read();
  EXPECT_EQ(reading.numbers, count_to(kCalls));
  EXPECT_EQ(reading.ending.kind, End::Exited);
  EXPECT_GT(trace::Trace(path_).chunks().size(), 10U);
  EXPECT_TRUE(failures_.empty());
}

TEST_F(Container, OutlastsMoreThreadsThanItHasSlotsOrPages) {
  {
    const auto writer = open();
    for (uint64_t i = 0; i < 500; ++i) {
      trace::Stream(*writer).write_call(vkQueueSubmit, kReturned, bytes(numbered(i)));
    }
  }
  EXPECT_EQ(read().numbers, count_to(500));
}

TEST_F(Container, HoldsARecordLargerThanTheSpoolAndAChunk) {
  write_calls(2, 1'000'000);
  EXPECT_EQ(read().numbers, count_to(2));
}

TEST_F(Container, RecoversWhatWasStillInTheSpoolAndSealsIt) {
  write_calls(3000, 100, false);
  EXPECT_EQ(read().numbers, count_to(3000));
  EXPECT_EQ(read().ending.kind, End::Killed);

  const auto size_with_spool = std::filesystem::file_size(path_);
  trace::seal(File::open(path_, O_RDWR), fb::Ending::Killed);
  EXPECT_EQ(read().numbers, count_to(3000));
  EXPECT_EQ(read(trace::Verify::Nothing).ending.kind, End::Killed);
  EXPECT_LT(std::filesystem::file_size(path_), size_with_spool);
}

TEST_F(Container, TakesAKillBeforeTheSpoolIsMappedForAKill) {
  const auto die_while_opening = [&] {
    std::array<sock_filter, 6> kill_at_shared_mapping{{
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_mmap, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, args[3])),
        BPF_JUMP(BPF_JMP | BPF_JEQ, MAP_SHARED, 0, 1),
        BPF_STMT(BPF_RET, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW),
    }};
    const sock_fprog filter{kill_at_shared_mapping.size(), kill_at_shared_mapping.data()};
    prctl(PR_SET_DUMPABLE, 0);
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter);
    open();
  };
  ASSERT_EXIT(die_while_opening(), testing::KilledBySignal(SIGSYS), "");
  EXPECT_EQ(read().ending.kind, End::Killed);
  EXPECT_TRUE(read().calls.empty());
}

TEST_F(Container, FinishesInPlaceIfTheFileWasMovedWhileItWasWritten) {
  const auto writer = open();
  trace::Stream(*writer).write_call(vkQueueSubmit, kReturned, bytes(numbered(0)));
  const std::string first = std::exchange(path_, directory_ / "moved.vkreel");
  std::filesystem::rename(first, path_);
  writer->finish();
  EXPECT_EQ(read().numbers, count_to(1));
  EXPECT_EQ(read().ending.kind, End::Exited);
  EXPECT_FALSE(std::filesystem::exists(first));
}

TEST_F(Container, GivesACallItsResultEvenIfThatCameChunksLater) {
  const auto writer = open();
  trace::Stream slow(*writer);
  trace::Stream busy(*writer);
  slow.write_call(vkQueueSubmit, {.begin = 50, .flags = CallHeader::kTimed}, bytes(numbered(0)));
  for (uint64_t i = 1; i < 200; ++i) {
    busy.write_recorded_call(vkCmdDraw, bytes(numbered(i, 1000)));
  }
  slow.write_return({.duration = 7, .result = VK_TIMEOUT}, {});
  writer->finish();
  const trace::Call call = read().calls.at(0);
  EXPECT_TRUE(call.returned);
  EXPECT_EQ(call.status(), VK_TIMEOUT);
  EXPECT_EQ(call.begin + call.duration, 57U);
}

TEST_F(Container, NamesEachThreadsUnfinishedCallOnce) {
  const auto writer = open();
  trace::Stream recorded(*writer);
  trace::Stream described(*writer);
  trace::Stream bare(*writer);
  recorded.enter(vkCmdDraw);
  recorded.write_recorded_call(vkCmdDraw, bytes(numbered(0)));
  described.enter(vkWaitForFences);
  described.time_entered(5);
  described.describe_entered(bytes(numbered(1)));
  bare.enter(vkCreateImage);
  writer->finish();

  const Reading reading = read();
  ASSERT_EQ(reading.calls.size(), 3U);
  EXPECT_EQ(reading.numbers, count_to(2));
  EXPECT_EQ(reading.calls[2].command, vkCreateImage);
  EXPECT_TRUE(std::ranges::none_of(reading.calls, &trace::Call::returned));
  EXPECT_EQ(trace::Trace(path_).unfinished().size(), 3U);
}

TEST_F(Container, KeepsWhatCameBeforeRecordingStopped) {
  const auto writer = open();
  trace::Stream stream(*writer);
  for (uint64_t i = 0; i < 1000; ++i) {
    if (i == 10 || i == 20) {
      writer->stop("no room");
    }
    stream.write_call(vkQueueSubmit, kReturned, bytes(numbered(i, 500)));
  }
  writer->finish();
  EXPECT_EQ(read().numbers, count_to(10));
  EXPECT_THAT(read().ending.text(), HasSubstr("stopped early: no room"));
  EXPECT_EQ(failures_.size(), 1U);
}

TEST_F(Container, SaysThatALiveTraceIsStillBeingRecorded) {
  const auto writer = open();
  EXPECT_EQ(read().ending.kind, End::Recording);
}

TEST_F(Container, ReadsUpToACutAtAnyByte) {
  write_calls(600, 2);
  const uint64_t size = std::filesystem::file_size(path_);
  std::set<size_t> lengths;
  size_t previous = 600;
  for (uint64_t cut = size - 1; cut > 0 && !HasFailure(); --cut) {
    std::filesystem::resize_file(path_, cut);
    const Reading reading = read();
    ASSERT_EQ(reading.ending.kind, End::Cut) << cut;
    ASSERT_EQ(reading.numbers, count_to(reading.numbers.size())) << cut;
    ASSERT_LE(reading.numbers.size(), std::exchange(previous, reading.numbers.size())) << cut;
    lengths.insert(previous);
  }
  EXPECT_EQ(*lengths.rbegin(), 600U);
  EXPECT_GE(lengths.size(), 4U) << "a cut chunk should give its first part";
}

TEST_F(Container, NeverJoinsAKilledTracesSpoolToChunksThatWereCutOff) {
  write_calls(2000, 100, false);
  for (uint64_t cut = std::filesystem::file_size(path_); cut > 30'011 && !HasFailure();) {
    std::filesystem::resize_file(path_, cut -= 30'011);
    const Reading reading = read();
    EXPECT_EQ(reading.numbers, count_to(reading.numbers.size())) << cut;
  }
}

TEST_F(Container, ReportsDamageAtItsChunkAndReadsWhatPrecedesIt) {
  write_calls(2000, 100);
  const std::string whole = read_file(path_);
  const trace::Trace trace(path_);
  ASSERT_GT(trace.chunks().size(), 3U);
  const trace::ChunkEntry& victim = trace.chunks()[2];
  const uint64_t intact_calls = victim.envelope->calls_before();
  for (const uint64_t at :
       {victim.offset, victim.offset + 9, victim.offset + 50, trace.chunks()[3].offset - 1}) {
    std::string damaged = whole;
    damaged[at] ^= 0x10;
    write_file(path_, damaged);
    const Reading reading = read();
    EXPECT_EQ(reading.ending.kind, End::Damaged);
    EXPECT_EQ(reading.ending.offset, victim.offset);
    EXPECT_EQ(reading.numbers, count_to(intact_calls));
  }
  // Opened through its index, a file shows its damage when the reader gets there.
  EXPECT_EQ(trace::Trace(path_, trace::Verify::Nothing).ending().kind, End::Exited);
  EXPECT_EQ(read(trace::Verify::Nothing).ending.offset, victim.offset);
}

TEST_F(Container, NoticesEveryFlippedByte) {
  write_calls(20, 2);
  const std::string whole = read_file(path_);
  for (size_t at = 0; at < whole.size(); ++at) {
    std::string damaged = whole;
    damaged[at] ^= 0x04;
    write_file(path_, damaged);
    try {
      EXPECT_EQ(read().ending.kind, End::Damaged) << at;
    } catch (const Error&) {
      EXPECT_LT(at, whole.find("CHNK"));
    }
  }
}

TEST_F(Container, SeeksToAFrame) {
  write_calls(2000, 100);
  const trace::Trace trace(path_);
  trace::Reader reader(trace);
  reader.skip_to(1500);
  const auto first = std::get<trace::Call>(*reader.next());
  EXPECT_GT(first.frame, 1000U);
  EXPECT_LE(first.frame, 1500U);
  EXPECT_EQ(api::load<uint64_t>(first.arguments.data()) + 1, first.frame);
}

TEST_F(Container, RefusesASizeBeyondTheLimitBeforeAllocatingIt) {
  write_calls(1, 1);
  std::string file = read_file(path_);
  char* place = &file[file.find("CHNK")];
  auto header = api::load<trace::BlockHeader>(place);
  header.payload.size = 0xF0000000;
  header.check = header.expected_check();
  api::store(place, header);
  write_file(path_, file);
  EXPECT_THAT(read().ending.text(), HasSubstr("more than the limit of 64.0 MiB"));
}

TEST_F(Container, FindsCommandsByTheFilesOwnNames) {
  const auto write = [&](const char* name) {
    trace::Builder out;
    trace::BlockPacker packer;
    ByteBuffer file;
    file.put(trace::Preamble{});
    const auto names = out.CreateString(std::string("vkNeverCalled\n") + name);
    file.append(packer.pack(trace::BlockKind::Header,
                            trace::finish(out, fb::CreateHeader(out, 0, 0, names)), {}));
    trace::ChunkBuilder chunk;
    chunk.add_call({1, bytes(numbered(0))});
    file.append(trace::ChunkPacker().pack(chunk.finish(true, 0, {}), trace::Effort::Usual));
    write_file(path_, as_text(file.bytes()));
  };
  write("vkCmdDispatch");
  EXPECT_EQ(read().calls.at(0).command, vkCmdDispatch);
  write("vkCmdFromTheFuture");
  EXPECT_THAT(opening(), ThrowsMessage<Error>(HasSubstr("vkCmdFromTheFuture, which is newer")));
}

}  // namespace
}  // namespace vkreel::test

// The layer's memory tracker, on plain memory and a fake driver. A test that holds one thread hangs
// if another's submit needs a lock of that thread's.
#include "capture_layer/memory/memory_tracker.h"

#include <fcntl.h>
#include <gmock/gmock.h>

#include <latch>
#include <list>
#include <thread>

#include "capture_layer/memory_recorder.h"
#include "tests/support/files.h"
#include "trace_format/container/host_write.h"
#include "trace_format/container/reader.h"

namespace vkreel::test {
namespace {

using layer::MemoryListener;
using layer::WriteKind;

// Its fences are signalled once they have been waited for.
struct FenceDriver {
  static inline std::atomic<bool> is_done;
  static inline std::function<void()> while_waiting;

  static VkResult create(VkDevice, const VkFenceCreateInfo*, const VkAllocationCallbacks*,
                         VkFence*) {
    is_done = false;
    return VK_SUCCESS;
  }
  static void destroy(VkDevice, VkFence, const VkAllocationCallbacks*) {}
  static VkResult submit(VkQueue, uint32_t, const VkSubmitInfo*, VkFence) { return VK_SUCCESS; }
  static VkResult status(VkDevice, VkFence) { return is_done ? VK_SUCCESS : VK_NOT_READY; }
  static VkResult wait(VkDevice, uint32_t, const VkFence*, VkBool32, uint64_t) {
    if (const auto action = std::exchange(while_waiting, nullptr)) {
      action();
    }
    is_done = true;
    return VK_SUCCESS;
  }

  static PFN_vkVoidFunction look_up(const api::CommandInfo& command) {
    const auto erased = [](auto* function) {
      return reinterpret_cast<PFN_vkVoidFunction>(function);
    };
    switch (command.canonical) {
      case api::Command::vkCreateFence: return erased(create);
      case api::Command::vkDestroyFence: return erased(destroy);
      case api::Command::vkQueueSubmit: return erased(submit);
      case api::Command::vkGetFenceStatus: return erased(status);
      case api::Command::vkWaitForFences: return erased(wait);
      default: return nullptr;
    }
  }
};

// Keeps what a replay's memory would hold after the reported host writes.
struct ReplayedMemory : MemoryListener {
  explicit ReplayedMemory(size_t size) : bytes(size) {}

  void host_wrote(const layer::MemoryContents& written) override {
    if (!is_listening) {
      return;
    }
    for (const Range range : written.ranges) {
      copy_bytes(written.bytes(range), &bytes[range.begin]);
      reported += range.size();
      unflushed += range.size();
    }
    most_unflushed = std::max(most_unflushed, unflushed);
  }
  void host_wrote_words(const layer::ChangedWords&) override { ADD_FAILURE(); }
  void device_wrote(const layer::MemoryContents& written, uint64_t) override {
    std::ranges::copy(written.ranges, std::back_inserter(results));
  }
  void queue_marked(ObjectId, uint64_t) override {}
  void note(std::string_view) override { ADD_FAILURE(); }
  void flush() noexcept override {
    if (std::exchange(unflushed, 0) > 0 && on_flush) {
      std::exchange(on_flush, nullptr)();
    }
  }

  bool is_listening = true;
  std::vector<std::byte> bytes;
  std::vector<Range> results;
  uint64_t reported = 0;
  uint64_t unflushed = 0;
  uint64_t most_unflushed = 0;
  std::function<void()> on_flush;  // For the first flush that has anything to write.
};

class Tracker : public testing::Test {
 protected:
  static constexpr size_t kSize = size_t{6} << 20;
  static constexpr ObjectId kFence = 9;

  Tracker() {
    device_.functions.fill(FenceDriver::look_up);
    start_tracker(replayed_);
  }
  ~Tracker() override { tracker_->forget_device(device_); }

  void start_tracker(MemoryListener& listener) {
    allocation_.reset();
    allocation_ =
        tracker_.emplace(listener, true)
            .allocate({&device_, 1, kSize,
                       VK_MEMORY_PROPERTY_HOST_COHERENT_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT});
    tracker_->map({allocation_, allocation_->all()}, mapping_.data(),
                  layer::MemoryTracker::MappedBy::Program);
  }

  void fill(Range range, int value) {
    std::memset(&mapping_[range.begin], value, static_cast<size_t>(range.size()));
  }

  void submit(Range writes = {}, WriteKind kind = WriteKind::Exact, uint64_t queue_number = 1) {
    std::vector<layer::WorkSegment> segments(1);
    if (!writes.empty()) {
      segments[0].writes[{allocation_, kind}].add(writes);
      segments[0].fence = kFence;
    }
    const auto queue = api::make_handle<VkQueue>(queue_number);
    tracker_->before_submit(device_, queue, std::move(segments));
    tracker_->after_submit(device_, queue, 2, VK_SUCCESS);
    tracker_->wait_for_ambiguous_work(device_);
  }

  void submit_on_another_thread() {
    std::jthread([&] { submit({}, WriteKind::Exact, 2); }).join();
  }

  bool reference_is_current() const {
    return std::memcmp(allocation_->reference(), mapping_.data(), kSize) == 0;
  }

  gpu::Device device_;
  std::vector<std::byte> mapping_{kSize};
  ReplayedMemory replayed_{kSize};
  std::optional<layer::MemoryTracker> tracker_;
  std::shared_ptr<layer::Allocation> allocation_;
};

TEST_F(Tracker, FollowsTheHostAndTheDeviceWithNoWriter) {
  constexpr Range kUpload{0, 3 << 20};
  constexpr Range kResult{4 << 20, (4 << 20) + 512};
  replayed_.is_listening = false;
  fill(kUpload, 1);
  submit(kResult);
  EXPECT_TRUE(reference_is_current());

  fill(kResult, 2);
  submit();
  EXPECT_FALSE(reference_is_current()) << "the work is still running";
  tracker_->fence_signalled(kFence);
  EXPECT_TRUE(reference_is_current());

  // A listener that starts late is told only of new writes.
  replayed_.is_listening = true;
  fill({5 << 20, (5 << 20) + 256}, 3);
  submit();
  EXPECT_EQ(replayed_.reported, 256U);
}

TEST_F(Tracker, RemembersRunningWorkThatNoWriterHeardOf) {
  constexpr Range kResult{1024, 2048};
  replayed_.is_listening = false;
  submit(kResult);
  replayed_.is_listening = true;
  fill(kResult, 2);
  submit();
  tracker_->fence_signalled(kFence);
  EXPECT_EQ(replayed_.reported, 0U);
  EXPECT_THAT(replayed_.results, testing::ElementsAre(kResult));
}

TEST_F(Tracker, ASubmitFinishesTheScanOfAThreadThatIsFlushing) {
  fill({0, kSize}, 1);
  bool was_whole_at_submit = false;
  replayed_.on_flush = [&] {
    EXPECT_LT(replayed_.reported, kSize);
    submit_on_another_thread();
    was_whole_at_submit = replayed_.bytes == mapping_;
    fill({kSize - 4096, kSize}, 2);
  };
  submit();
  EXPECT_TRUE(was_whole_at_submit);
  submit();
  EXPECT_TRUE(replayed_.bytes == mapping_);
  EXPECT_EQ(replayed_.reported, kSize + 4096);
  EXPECT_LT(replayed_.most_unflushed, 2U << 20);
}

TEST_F(Tracker, AScanLeavesAloneWhatWorkBeganToWriteDuringItsFlush) {
  constexpr Range kResult{kSize - 4096, kSize};
  fill({0, kSize}, 1);
  replayed_.on_flush = [&] {
    submit(kResult, WriteKind::Exact, 2);
    fill(kResult, 2);
  };
  submit();
  EXPECT_EQ(replayed_.bytes.back(), std::byte{1});
}

TEST_F(Tracker, AScanEndsIfTheMemoryIsFreedDuringItsFlush) {
  fill({0, kSize}, 1);
  replayed_.on_flush = [&] {
    tracker_->free(allocation_);
    mapping_ = std::vector<std::byte>();
  };
  submit();
  EXPECT_LT(replayed_.reported, kSize);
}

TEST_F(Tracker, ASubmitCompletesWhileAnotherWaitsForTheDevice) {
  bool has_submitted = false;
  FenceDriver::while_waiting = [&] {
    submit_on_another_thread();
    has_submitted = true;
  };
  submit({0, 256}, WriteKind::Shader);
  EXPECT_TRUE(has_submitted);
}

TEST_F(Tracker, ASubmitCompletesInOrderWhileAnotherThreadWaitsForTheSpool) {
  struct Announcing : layer::MemoryRecorder {
    using MemoryRecorder::MemoryRecorder;
    void host_wrote(const layer::MemoryContents& written) override {
      MemoryRecorder::host_wrote(written);
      has_queued.count_down();
    }
    std::latch has_queued{1};
  };
  constexpr uint32_t kPages = 12;
  const TemporaryDirectory directory;
  trace::TraceWriter writer(File::open(directory / "trace", O_RDWR | O_CREAT), {"game", {}},
                            [](const std::string&) {}, {2 * kPages, kPages});
  {
    // Each of these keeps a page open, so the next stream gets none until they end.
    std::list<trace::Stream> streams;
    while (streams.size() < kPages) {
      streams.emplace_back(writer).make_room(1);
    }
    static thread_local trace::Stream* own_stream;
    trace::Stream starved(writer);
    Announcing recorder([]() noexcept { return own_stream; });
    start_tracker(recorder);
    fill({0, 256}, 1);
    std::jthread flushing([&] {
      own_stream = &starved;
      tracker_->flush({allocation_, {0, 256}});
    });
    recorder.has_queued.wait();

    own_stream = &streams.front();
    submit();
    streams.front().write_call(api::Command::vkQueueSubmit, {.flags = trace::CallHeader::kReturned},
                               {});
    streams.clear();
    flushing.join();
    start_tracker(replayed_);
  }
  writer.finish();

  const trace::Trace trace(directory / "trace");
  trace::Reader reader(trace);
  const trace::Event* upload = reader.next();
  ASSERT_TRUE(upload != nullptr && std::holds_alternative<const fb::HostWrite*>(*upload));
  EXPECT_EQ(trace::view(std::get<const fb::HostWrite*>(*upload)->data()).size(), 256U);
  const trace::Event* call = reader.next();
  EXPECT_TRUE(call != nullptr && std::holds_alternative<trace::Call>(*call));
  EXPECT_EQ(reader.next(), nullptr);
}

}  // namespace
}  // namespace vkreel::test

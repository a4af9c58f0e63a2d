// Writes one thread's records into a trace. Writing allocates nothing, and to a mapped spool takes
// no lock.
#pragma once

#include "trace_format/api/description.h"
#include "trace_format/container/trace_writer.h"

namespace vkreel::trace {

class Stream {
 public:
  explicit Stream(TraceWriter& writer);
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream();

  ThreadId thread() const { return thread_; }

  // If the process is killed between enter() and leave(), the trace lists the call as unfinished.
  [[gnu::always_inline]] void enter(api::Command command) {
    slot_->begin = 0;
    slot_->argument_size = 0;
    store_release(slot_->call,
                  calls_ << ThreadSlot::kCommandBits | (static_cast<uint64_t>(command) + 1));
  }
  void leave() { store_release(slot_->call, 0); }

  void time_entered(uint64_t begin) { slot_->begin = begin; }

  // Gives the unfinished call its arguments too, if they are small.
  void describe_entered(Bytes arguments);

  // A vkCmd* call. It follows every ordered record that was written before it, but has no order
  // against other threads' vkCmd* calls unless it is `ordered` itself.
  void write_recorded_call(api::Command command, Bytes arguments, bool ordered = false);

  // These write a vkCmd* call in steps, for a caller that encodes in place. Call catch_up() first.
  // Its result must still satisfy is_at(), which means that no ordered record has come since.
  static constexpr size_t kMostInPlace = 1024;
  uint64_t catch_up();
  [[gnu::always_inline]] bool is_at(uint64_t place) const {
    return writer_.sequence_.load(std::memory_order_acquire) == place;
  }
  [[gnu::always_inline]] std::byte* begin_recorded_call(size_t size) {
    if (used_ + sizeof(RecordHeader) + size > kPageBytes) [[unlikely]] {
      next_page();
    }
    return data_ + used_ + sizeof(RecordHeader);
  }
  [[gnu::always_inline]] void end_recorded_call(api::Command command, size_t size) {
    const RecordHeader header{static_cast<uint16_t>(command), static_cast<uint16_t>(size)};
    std::memcpy(data_ + used_, &header, sizeof header);
    used_ += static_cast<uint32_t>(sizeof header + size);
    publish();
    ++calls_;
  }

  // These are ordered: they follow everything that any thread wrote before.
  void write_call(api::Command command, const CallHeader& header, Bytes arguments);
  void write(Tag tag, Bytes flatbuffer);
  void write_screenshot(FrameNumber frame, Bytes flatbuffer);

  // Completes the last call, if that was written without kReturned.
  void write_return(const ReturnHeader& header, Bytes changed_arguments);

  // Waits for spool space now, so that writing a next record of this size will not block. This does
  // not work for a record that is larger than a page.
  void make_room(size_t size);

  void write_fact(Bytes fact);
  void write_note(std::string_view imperfection);

 private:
  enum class Place : uint8_t { Anywhere, AfterCounter, NextInOrder };

  void put(uint16_t tag, Place place, Bytes header, Bytes data);
  void put_whole(uint16_t tag, Place place, Bytes header, Bytes data);
  void make_place(Place place, size_t size);
  [[gnu::always_inline]] void publish() {
    if (writes_through_) [[unlikely]] {
      write_page_through(used_);
    }
    store_release(page_->used, used_);
    // Prefetch, because the writer thread's core held this memory last. The address is an integer,
    // as it may be past the page.
    constexpr size_t kAhead = 512;
    const uintptr_t ahead = reinterpret_cast<uintptr_t>(data_) + used_ + kAhead;
    __builtin_prefetch(reinterpret_cast<const void*>(ahead), 1);       // NOLINT(*-int-to-ptr)
    __builtin_prefetch(reinterpret_cast<const void*>(ahead + 64), 1);  // NOLINT(*-int-to-ptr)
  }
  void copy(Bytes bytes);
  [[gnu::cold]] void write_page_through(uint32_t length) noexcept;
  void write_slot_through(bool is_in_call);
  void close_page();
  void next_page();

  TraceWriter& writer_;
  ThreadId thread_;
  ThreadSlot* slot_;
  PageState* page_;
  std::byte* data_ = nullptr;
  uint32_t used_ = kPageBytes;
  const bool writes_through_;
  uint32_t written_through_ = 0;  // How many of the page's bytes are already in the file.
  uint32_t ordinal_ = 0;
  uint64_t key_ = 0;
  uint64_t calls_ = 0;

  // Where writes go once recording has ended.
  ThreadSlot spare_slot_{};
  PageState spare_page_{};
  std::unique_ptr<std::byte[]> spare_data_;
};

}  // namespace vkreel::trace

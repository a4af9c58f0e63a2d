#include "trace_format/container/stream.h"

#include "base/blocked_signals.h"
#include "trace_format/limits.h"

namespace vkreel::trace {
namespace {

constexpr size_t kMostOverhead = 2 * sizeof(RecordHeader) + sizeof(uint64_t) + sizeof(CallHeader);
constexpr size_t kLargestBody = kPageBytes - kMostOverhead;

constexpr uint16_t number(Tag tag) { return static_cast<uint16_t>(tag); }

}  // namespace

Stream::Stream(TraceWriter& writer)
    : writer_(writer),
      thread_(writer.threads_.fetch_add(1) + 1),
      slot_(writer.claim_slot(thread_)),
      page_(&spare_page_),
      writes_through_(writer.writes_through_),
      spare_data_(std::make_unique_for_overwrite<std::byte[]>(kPageBytes)) {
  writer.add_stream();
  if (slot_ == nullptr) {
    slot_ = &spare_slot_;
  }
}

Stream::~Stream() {
  close_page();
  leave();
  store_release(slot_->thread, 0);
  writer_.remove_stream();
}

[[gnu::always_inline]] inline void Stream::copy(Bytes bytes) {
  copy_short(data_ + used_, bytes.data(), bytes.size());
  used_ += static_cast<uint32_t>(bytes.size());
}

[[gnu::always_inline]] inline void Stream::make_place(Place place, size_t size) {
  // Make room before taking a sequence number. The merger waits for that number, so a thread that
  // holds it must not wait for the merger.
  if (used_ + kMostOverhead + size > kPageBytes) {
    next_page();
  }
  uint64_t key = key_;
  if (place == Place::NextInOrder) {
    key = ordered_key(writer_.sequence_.fetch_add(1));
  } else if (place == Place::AfterCounter) {
    key = unordered_key(writer_.sequence_.load(std::memory_order_acquire));
  }
  if (key != key_) {
    key_ = key;
    copy(bytes_of(RecordHeader{number(Tag::Order), sizeof key}));
    copy(bytes_of(key));
  }
}

[[gnu::always_inline]] inline void Stream::put_whole(uint16_t tag, Place place, Bytes header,
                                                     Bytes data) {
  make_place(place, data.size());

  copy(bytes_of(RecordHeader{tag, static_cast<uint16_t>(header.size() + data.size())}));
  copy(header);
  copy(data);
  publish();
}

[[gnu::always_inline]] inline void Stream::put(uint16_t tag, Place place, Bytes header,
                                               Bytes data) {
  for (; data.size() > kLargestBody; data = data.subspan(kLargestBody)) {
    put_whole(number(Tag::Fragment), Place::Anywhere, {}, data.first(kLargestBody));
  }
  put_whole(tag, place, header, data);
}

void Stream::describe_entered(Bytes arguments) {
  if (arguments.size() <= slot_->arguments.size()) {
    copy_bytes(arguments, slot_->arguments.data());
    store_release(slot_->argument_size, static_cast<uint32_t>(arguments.size()));
  }
  write_slot_through(true);
}

void Stream::write_recorded_call(api::Command command, Bytes arguments, bool ordered) {
  put(static_cast<uint16_t>(command), ordered ? Place::NextInOrder : Place::AfterCounter, {},
      arguments);
  ++calls_;
}

uint64_t Stream::catch_up() {
  make_place(Place::AfterCounter, 0);
  return key_ / 2;
}

void Stream::write_call(api::Command command, const CallHeader& header, Bytes arguments) {
  put(kFullCall + static_cast<uint16_t>(command), Place::NextInOrder, bytes_of(header), arguments);
  ++calls_;
  write_slot_through((header.flags & CallHeader::kReturned) == 0);
}

void Stream::write(Tag tag, Bytes flatbuffer) {
  put(number(tag), Place::NextInOrder, {}, flatbuffer);
}

void Stream::write_screenshot(FrameNumber frame, Bytes flatbuffer) {
  write(Tag::Screenshot, flatbuffer);
  put_whole(number(Tag::ScreenshotFrame), Place::Anywhere, bytes_of(frame), {});
}

void Stream::write_return(const ReturnHeader& header, Bytes changed_arguments) {
  if (changed_arguments.size() > kLargestBody) {
    write_note("per-item results too large to record");
    changed_arguments = {};
  }
  put_whole(number(Tag::Return), Place::Anywhere, bytes_of(header), changed_arguments);
  write_slot_through(false);
}

void Stream::make_room(size_t size) {
  if (size <= kLargestBody && used_ + kMostOverhead + size > kPageBytes) {
    next_page();
  }
}

void Stream::write_fact(Bytes fact) {
  if (fact.size() > kLargestBody) {
    write_note("description too large to record");
  } else {
    put_whole(number(Tag::Fact), Place::Anywhere, {}, fact);
  }
}

void Stream::write_note(std::string_view imperfection) {
  put_whole(number(Tag::Note), Place::Anywhere, {},
            text_bytes(imperfection.substr(0, limits::kNoteBytes)));
}

// Call this before publishing the length, after which the page may be merged and reused.
void Stream::write_page_through(uint32_t length) noexcept {
  if (page_ != &spare_page_) {
    // As a PageState, without its padding.
    const std::array<uint32_t, 3> state{thread_, ordinal_ - 1, length};
    const Bytes fresh = Bytes(data_, used_).subspan(std::exchange(written_through_, used_));
    writer_.write_through({{fresh.data(), fresh}, {page_, bytes_of(state)}});
  }
}

// A vkCmd* call skips both writes of the slot (on entry and on return), because its record is in
// the file before the driver gets the call.
void Stream::write_slot_through(bool is_in_call) {
  if (writes_through_ && slot_ != &spare_slot_) {
    constexpr uint64_t kNoCall = 0;
    writer_.write_through({{slot_, is_in_call ? bytes_of(*slot_) : bytes_of(kNoCall)}});
  }
}

void Stream::close_page() {
  if (writes_through_) {
    write_page_through(used_ | PageState::kClosed);
  }
  store_release(page_->used, used_ | PageState::kClosed);
}

void Stream::next_page() {
  // Wine ends a thread with this signal, and the writer's lock would stay held.
  const BlockedSignals ending(SIGQUIT);
  close_page();
  const std::optional<size_t> index = writer_.claim_page(thread_, ordinal_++);
  page_ = index ? &writer_.spool_.pages()[*index] : &spare_page_;
  data_ = index ? writer_.spool_.page_data(*index) : spare_data_.get();
  used_ = written_through_ = 0;
}

}  // namespace vkreel::trace

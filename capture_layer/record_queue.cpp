#include "capture_layer/record_queue.h"

namespace vkreel::layer {

void RecordQueue::push(trace::Tag tag, trace::Builder& finished) {
  const std::scoped_lock lock(records_mutex_);
  records_.push_back({tag, finished.Release()});
  ++pushed_;
}

void RecordQueue::flush(trace::Stream& stream) {
  for (const uint64_t end = pushed_; written_ < end;) {
    std::unique_lock lock(records_mutex_);
    const uint64_t number = written_;
    if (number >= end) {
      return;
    }
    const trace::Tag tag = records_.front().tag;
    const flatbuffers::DetachedBuffer& buffer = records_.front().buffer;
    const Bytes bytes = std::as_bytes(std::span(buffer.data(), buffer.size()));
    lock.unlock();

    stream.make_room(bytes.size());
    const std::scoped_lock writing(write_mutex_);
    // Another thread may have written the record meanwhile, and then its bytes are gone.
    if (written_ == number) {
      switch (tag) {
        case trace::Tag::Fact: stream.write_fact(bytes); break;
        case trace::Tag::Note:
          stream.write_note(flatbuffers::GetRoot<flatbuffers::String>(bytes.data())->string_view());
          break;
        default: stream.write(tag, bytes);
      }
      lock.lock();
      records_.pop_front();
      ++written_;
    }
  }
}

}  // namespace vkreel::layer

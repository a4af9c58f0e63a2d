// Unpacks and decodes a trace's calls on another thread, a bounded way ahead of their user.
#pragma once

#include <functional>
#include <stop_token>

#include "base/batch_producer.h"
#include "trace_format/container/reader.h"

namespace vkreel::trace {

class ReadAhead {
 public:
  // Called for each call, on the reading thread. The arguments are null if the call has none.
  using Preview = std::function<void(const Call&, const codec::Decoded*)>;

  // Called for each write to mapped memory, in order with the calls that are visited.
  using OnUpload = std::function<void(const fb::HostWrite&)>;

  // The trace seems to end after the call with the number `last`, or once a stop is requested.
  explicit ReadAhead(const Trace& trace, Preview preview = {}, CallNumber last = UINT64_MAX,
                     std::stop_token stop = {}, OnUpload on_upload = {});

  // Visits every call that has arguments, and reports progress periodically. Rethrows any exception
  // that the preview threw.
  template <typename Visit>
  const Ending& for_each(Visit visit, const std::function<void(CallNumber)>& on_progress) {
    while (const Batch* batch = batches_.next_to_use()) {
      const std::span calls(batch->calls.data(), batch->used);
      for (size_t i = 0; i < calls.size(); ++i) {
        prefetch(calls.subspan(i));
        visit(calls[i].call, calls[i].arguments);
      }
      if (batch->upload.size() != 0) {
        on_upload_(*flatbuffers::GetRoot<fb::HostWrite>(batch->upload.data()));
      }
      if (!calls.empty()) {
        on_progress(calls.back().call.number);
      }
    }
    return reader_.ending();
  }

 private:
  struct DecodedCall {
    Call call;  // Without the bytes of its arguments.
    codec::Decoded arguments;
  };

  struct Batch {
    codec::Decoder decoder;
    std::vector<DecodedCall> calls;
    size_t used = 0;
    flatbuffers::DetachedBuffer upload;  // It comes after the batch's calls.
  };

  // The calls are in another core's cache. A compiler drops a function that only prefetches, unless
  // it is inlined.
  [[gnu::always_inline]] static void prefetch(std::span<const DecodedCall> rest) {
    constexpr size_t kAhead = 16;
    if (rest.size() > kAhead) {
      const auto* call = reinterpret_cast<const char*>(&rest[kAhead]);
      const auto* structs = static_cast<const char*>(rest[kAhead / 2].arguments.value);
#pragma GCC unroll 3
      for (size_t offset = 0; offset < 192; offset += 64) {
        __builtin_prefetch(call + offset);
        __builtin_prefetch(structs + offset);
      }
    }
  }

  void run();
  bool fill(Batch& batch);

  Reader reader_;
  const Preview preview_;
  const CallNumber last_;
  const std::stop_token stop_;
  const OnUpload on_upload_;
  BatchProducer<Batch, 8> batches_;
};

}  // namespace vkreel::trace

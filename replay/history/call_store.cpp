#include "replay/history/call_store.h"

namespace vkreel::history {
namespace {

constexpr CallNumber kPageCalls = 512;
constexpr size_t kPagesKept = 32;

}  // namespace

const trace::Call* CallStore::find(CallNumber number) {
  if (number == 0) {
    return nullptr;
  }
  const CallNumber first = number - (number - 1) % kPageCalls;
  if (const auto page = std::ranges::find(pages_, first, &Page::first); page != pages_.end()) {
    pages_.splice(pages_.begin(), pages_, page);
  } else {
    pages_.push_front(read_page(first));
    pages_.resize(std::min(pages_.size(), kPagesKept));
  }
  const std::vector<trace::Call>& calls = pages_.front().calls;
  const auto found = std::ranges::lower_bound(calls, number, {}, &trace::Call::number);
  return found != calls.end() && found->number == number ? &*found : nullptr;
}

CallStore::Page CallStore::read_page(CallNumber first) {
  if (!reader_ || position_ >= first) {
    reader_.emplace(trace_);
    position_ = 0;
  }
  reader_->skip_to_call(first);
  Page page{first, {}, {}};
  while (position_ + 1 < first + kPageCalls) {
    const trace::Event* event = reader_->next();
    if (event == nullptr) {
      reader_.reset();
      break;
    }
    const auto* call = std::get_if<trace::Call>(event);
    position_ = call != nullptr ? call->number : position_;
    if (call != nullptr && call->number >= first) {
      ByteBuffer& copy = page.arguments.emplace_back();
      copy.append(call->arguments);
      page.calls.emplace_back(*call).arguments = copy.bytes();
    }
  }
  return page;
}

std::optional<codec::Decoded> CallStore::arguments_of(const trace::Call& call) {
  try {
    return call.has_arguments
               ? std::optional(decoder_.decode(api::arguments_of(call.command), call.arguments))
               : std::nullopt;
  } catch (const Error&) {
    return std::nullopt;  // The file has changed since the history was read.
  }
}

}  // namespace vkreel::history

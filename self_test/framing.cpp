#include "self_test/framing.h"

#include "base/output_file.h"
#include "trace_format/codec/encoder.h"
#include "trace_format/container/file_writer.h"
#include "trace_format/container/trace_writer.h"
#include "vk_common/submission.h"

namespace vkreel::self_test {

void add_frames(const std::filesystem::path& from, const std::filesystem::path& to) {
  using trace::Tag;
  const trace::Trace trace(from);
  OutputFile output(to, FileKind::Trace);
  trace::Builder header;
  trace::FileWriter out(
      output.file(),
      trace::finish(header, fb::CreateHeaderDirect(header, "", "", trace::command_names().c_str())),
      1);
  for (const trace::ChunkEntry& chunk : trace.chunks()) {
    for (ByteReader facts(trace::view(chunk.envelope->facts())); !facts.empty();) {
      out.add_fact(trace::take_sized(facts));
    }
  }
  VkQueue queue = VK_NULL_HANDLE;
  trace::Reader reader(trace);
  while (const trace::Event* event = reader.next()) {
    out.move_to(1, reader.thread());
    const auto* call = std::get_if<trace::Call>(event);
    if (call == nullptr) {
      constexpr std::array kTags{Tag::HostWrite, Tag::QueueMark, Tag::DeviceWrite, Tag::Screenshot,
                                 Tag::OpaqueAddress};
      out.add(kTags.at(event->index() - 1), reader.table());
      continue;
    }
    const auto submission = common::submission_of(call->command, reader.decode(*call)->value);
    queue = submission ? submission->queue : queue;
    if (queue != VK_NULL_HANDLE && (submission || call->command == api::Command::vkDestroyDevice)) {
      api::args::vkQueuePresentKHR present{std::exchange(queue, submission ? queue : nullptr),
                                           reader.arena().copy(api::make<VkPresentInfoKHR>())};
      ByteBuffer bytes;
      codec::encode_again(api::arguments_of(api::Command::vkQueuePresentKHR), {&present, {}},
                          bytes);
      out.add({.command = api::Command::vkQueuePresentKHR,
               .timed = true,
               .begin = call->begin,
               .arguments = bytes.bytes()});
    }
    out.add(*call);
  }
  out.finish();
  output.commit();
}

}  // namespace vkreel::self_test

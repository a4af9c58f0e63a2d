// Feeds the reader, the decoder, the JSON tree and the checker. Any Error is a fine answer.
#include <sys/mman.h>
#include <unistd.h>

#include "replay/addresses/candidate.h"
#include "replay/history/history.h"
#include "replay/lifetime/checker.h"
#include "replay/lifetime/report/explain.h"
#include "tests/fuzz/input.h"
#include "trace_format/codec/json.h"
#include "trace_format/container/trace_writer.h"

namespace vkreel::test {
namespace {

using trace::BlockKind;

trace::BlockPacker& packer() {
  static trace::BlockPacker shared;
  return shared;
}

void append_header(ByteBuffer& file) {
  static const ByteBuffer header = [] {
    trace::Builder out;
    ByteBuffer block;
    block.append(packer().pack(
        BlockKind::Header,
        trace::finish(out, fb::CreateHeader(out, 0, 0, out.CreateString(trace::command_names()))),
        {}));
    return block;
  }();
  file.append(header.bytes());
}

void append_spool(ByteBuffer& file, ByteReader in) {
  trace::Builder out;
  const auto size = static_cast<size_t>(kFuzzedSpool.bytes());
  file.append(packer().pack_open(
      BlockKind::Spool,
      trace::finish(out, fb::CreateSpool(out, kFuzzedSpool.slots, kFuzzedSpool.pages)), size));
  std::byte* memory = file.extend(size);
  std::memset(memory, 0, size);
  std::ranges::copy(in.take(kFuzzedControl), memory);
  const size_t share = std::min(in.rest().size() / kFuzzedSpool.pages, trace::kPageBytes);
  for (size_t page = 0; page < kFuzzedSpool.pages; ++page) {
    std::ranges::copy(in.take(share),
                      memory + kFuzzedSpool.control_bytes() + page * trace::kPageBytes);
  }
}

ByteBuffer wrap(InputKind kind, ByteReader in) {
  ByteBuffer file;
  if (kind == InputKind::File) {
    file.append(in.rest());
    return file;
  }
  file.put(trace::Preamble{});
  if (kind == InputKind::Header) {
    file.append(packer().pack(BlockKind::Header, in.rest(), {}));
    return file;
  }
  append_header(file);
  if (kind == InputKind::Spool) {
    append_spool(file, in);
    return file;
  }
  const trace::Trailer trailer{.index_offset = file.size()};
  const Bytes envelope = in.take(in.get<uint16_t>());
  file.append(packer().pack(kind == InputKind::Chunk ? BlockKind::Chunk : BlockKind::Index,
                            envelope, in.rest()));
  if (kind == InputKind::Index) {
    file.put(trailer);
  }
  return file;
}

void read_everything(Bytes bytes, trace::Verify verify) {
  static const File file(memfd_create("fuzz", 0), "fuzz");
  if (ftruncate(file.descriptor(), 0) != 0) {
    std::abort();
  }
  file.write_at(0, bytes);
  const trace::Trace trace("/proc/self/fd/" + std::to_string(file.descriptor()), verify);
  for (const auto& [id, gpu] : trace.facts().physical_devices) {
    trace::unpack<VkPhysicalDeviceProperties>(gpu->properties());
  }
  trace::Reader reader(trace);
  addresses::CandidateUses verdicts;
  lifetime::Checker checker(trace, {}, &verdicts);
  checker.observe_all(reader, [](const auto&... /*seen*/) {});
  const trace::Facts no_files;
  lifetime::Symbols symbols(no_files);
  for (const lifetime::Finding& finding : checker.findings()) {
    lifetime::explain(finding, trace.facts(), symbols);
  }
  // Not every time, since its threads take longer to start than all of the above takes.
  if (trace.totals().calls > 0 && bytes.size() % 32 == 0) {
    const history::History history(trace, {});
    history.groups(history::Grouping::Allocator);
    history.clock.call_at(history.clock.time_of(history.clock.calls() / 2));
  }
}

void fuzz(ByteReader in) {
  const auto kind =
      static_cast<InputKind>(in.get<uint8_t>() % static_cast<uint8_t>(InputKind::Count));
  if (kind == InputKind::Arguments) {
    static codec::Decoder decoder;
    const api::StructInfo& type = api::structs[in.get<uint16_t>() % api::structs.size()];
    codec::to_text(codec::to_json(type, decoder.decode(type, in.rest())));
  } else {
    read_everything(wrap(kind, in).bytes(), kind == InputKind::Index || in.rest().size() % 2 == 0
                                                ? trace::Verify::Nothing
                                                : trace::Verify::Everything);
  }
}

}  // namespace
}  // namespace vkreel::test

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {  // NOLINT(*-naming)
  try {
    vkreel::test::fuzz(vkreel::ByteReader(std::as_bytes(std::span(data, size))));
  } catch (const vkreel::Error&) {
    return 0;
  }
  return 0;
}

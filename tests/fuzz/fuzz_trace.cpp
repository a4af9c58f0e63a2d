// Feeds the reader, the decoder, the JSON tree and the passes. Any Error is a fine answer.
#include <sys/mman.h>
#include <unistd.h>

#include "tests/fuzz/input.h"
#include "tests/fuzz/passes.h"
#include "trace_format/codec/json.h"
#include "trace_format/container/reader.h"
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
  trace::Trace trace("/proc/self/fd/" + std::to_string(file.descriptor()), verify);
  for (const auto& [id, gpu] : trace.facts().physical_devices) {
    trace::unpack<VkPhysicalDeviceProperties>(gpu->properties());
  }
  const size_t findings = check_trace(trace);
  if (trace.totals().calls == 0) {
    return;
  }
  // One further pass for each input, so that an Error of one does not hide the others. History and
  // trim are rare, since their threads take longer to start than all of the above takes.
  switch (bytes.size() % 16) {
    case 0: build_history(trace); break;
    case 1:
    case 2: trim_trace(trace, 0); break;
    case 3: trim_trace(trace, findings); break;
    default: survey_trace(trace); break;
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

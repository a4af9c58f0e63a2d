#include "trace_format/container/index_builder.h"

#include "trace_format/container/block.h"

namespace vkreel::trace {

void IndexBuilder::add(Bytes envelope, uint64_t offset) {
  append_sized(envelopes_, envelope);
  places_.push_back(offset);
}

void IndexBuilder::write(const File& file, uint64_t offset, fb::Ending ending,
                         const std::string& reason,
                         const std::vector<fb::Unfinished>& unfinished) const {
  // An index repeats every envelope, so it lists no chunks if there are fewer than this.
  constexpr size_t kFewestIndexed = 5;
  const bool is_indexed = places_.size() >= kFewestIndexed;
  Builder out;
  const auto index = fb::CreateIndexDirect(out, ending, reason.c_str(), &unfinished,
                                           is_indexed ? &places_ : nullptr);
  BlockPacker packer;
  const Bytes block =
      packer.pack(BlockKind::Index, finish(out, index), is_indexed ? envelopes_.bytes() : Bytes());
  file.write_at(offset, block);
  file.write_at(offset + block.size(), bytes_of(Trailer{.index_offset = offset}));
}

}  // namespace vkreel::trace

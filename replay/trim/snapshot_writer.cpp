#include "replay/trim/snapshot_writer.h"

#include "replay/trim/blanking.h"
#include "trace_format/container/host_write.h"

namespace vkreel::trim {
namespace {

using trace::Builder;
using trace::Tag;

// So that no record takes much memory to write or to read.
constexpr uint64_t kLargestPortion = uint64_t{16} << 20U;
constexpr size_t kZeroBlock = 256;

struct Runs {
  void add(uint64_t offset, Bytes bytes) {
    if (!runs.empty() && runs.back().offset() + runs.back().size() == offset) {
      runs.back() = {runs.back().offset(), runs.back().size() + bytes.size()};
    } else {
      runs.emplace_back(offset, bytes.size());
    }
    data.insert(data.end(), bytes.begin(), bytes.end());
  }

  std::vector<fb::Run> runs;
  std::vector<std::byte> data;
};

bool is_zero(Bytes bytes) {
  return std::ranges::all_of(bytes, [](std::byte each) { return each == std::byte{}; });
}

template <typename Table>
const Table& root_of(Bytes table) {
  return *flatbuffers::GetRoot<Table>(table.data());
}

// Depth and stencil change layout together, unless the program has told them apart.
std::vector<fb::ImagePart> image_parts_of(VkFormat format, std::pair<uint32_t, uint32_t> where,
                                          const Snapshot::Subresource& part) {
  constexpr VkImageAspectFlags kStencil = VK_IMAGE_ASPECT_STENCIL_BIT;
  const VkImageAspectFlags own = trace::copied_aspects(format);
  const VkImageAspectFlags all = (own & VK_IMAGE_ASPECT_PLANE_0_BIT) != 0
                                     ? VkImageAspectFlags{VK_IMAGE_ASPECT_COLOR_BIT}
                                     : own;
  std::vector<fb::ImagePart> parts;
  const auto add = [&](VkImageAspectFlags aspects, VkImageAspectFlags stored,
                       VkImageLayout layout) {
    if (aspects != 0 && is_defined(layout)) {
      parts.emplace_back(aspects, where.first, where.second, layout, stored);
    }
  };
  if (part.layouts[0] == part.layouts[1]) {
    add(all, part.stored_aspects, part.layouts[0]);
  } else {
    add(all & ~kStencil, part.stored_aspects & ~kStencil, part.layouts[0]);
    add(all & kStencil, part.stored_aspects & kStencil, part.layouts[1]);
  }
  return parts;
}

template <typename State>
Bytes finish_state(Builder& out, ObjectId id, ObjectId queue, flatbuffers::Offset<State> state) {
  return trace::finish(
      out, fb::CreateObjectState(out, id, queue, fb::StateValueTraits<State>::enum_value,
                                 state.Union()));
}

}  // namespace

void SnapshotWriter::charge(uint64_t bytes) {
  if ((stored_bytes_ += bytes) > source_.most_bytes) {
    throw Error("the range reads more memory than any GPU has");
  }
}

void SnapshotWriter::add_image(ObjectId id, const Snapshot::Image& image, CallNumber before,
                               trace::FileWriter& out) {
  std::vector<fb::ImagePart> parts;
  const auto build = [&](Builder& builder, Bytes texels) {
    const auto& [format, samples, extent] = image.form;
    return finish_state(
        builder, id, image.queue,
        fb::CreateImageState(builder, format, samples, extent.width, extent.height, extent.depth,
                             image.old_layout, builder.CreateVectorOfStructs(parts),
                             trace::create_bytes(builder, texels)));
  };
  uint64_t bytes = 0;
  for (size_t done = 0; const auto& [where, part] : image.subresources) {
    for (const fb::ImagePart& each : image_parts_of(image.form.format, where, part)) {
      parts.push_back(each);
      bytes += trace::slabs_of(image.form, {&each, 1}).bytes;
    }
    if (++done < image.subresources.size() && bytes < kLargestPortion) {
      continue;
    }
    charge(bytes);
    Builder wanted;
    Builder whole;
    const std::vector<std::byte> texels =
        is_blank_ || bytes == 0
            ? std::vector<std::byte>(bytes)
            : source_.texels(before, root_of<fb::ObjectState>(build(wanted, {})));
    out.add(Tag::ObjectState, build(whole, texels));
    parts.clear();
    bytes = 0;
  }
}

void SnapshotWriter::note_addresses(ObjectId memory, uint64_t offset, Bytes blanked) {
  for (size_t at = 0; !plan_.addresses.empty() && at < blanked.size(); ++at) {
    if (blanked[at] != std::byte{}) {
      const uint64_t word = (offset + at) / trace::kWordBytes * trace::kWordBytes;
      addresses_[memory].add(Range{word, word + trace::kWordBytes});
    }
  }
}

void SnapshotWriter::add_memory(std::pair<ObjectId, ObjectId> ids, const Snapshot::Memory& memory,
                                CallNumber before, trace::FileWriter& out) {
  const auto build = [&](Builder& builder, const Runs& runs) {
    return trace::finish(
        builder, fb::CreateHostWrite(builder, ids.first, builder.CreateVectorOfStructs(runs.runs),
                                     trace::create_bytes(builder, runs.data), 0, true, ids.second,
                                     memory.buffer_offset, memory.queue));
  };
  for (RangeSet rest = memory.ranges; !rest.empty();) {
    Runs wanted;
    uint64_t size = 0;
    for (const Range range : rest.ranges()) {
      if (const Range piece = range.part(0, kLargestPortion - size); !piece.empty()) {
        wanted.runs.emplace_back(piece.begin, piece.size());
        size += piece.size();
        rest.remove(piece);
      }
    }
    charge(size);
    Builder request;
    std::vector<std::byte> bytes =
        is_blank_ && plan_.addresses.empty()
            ? std::vector<std::byte>(size)
            : source_.bytes(before, root_of<fb::HostWrite>(build(request, wanted)));
    if (bytes.size() != size) {
      throw Error("the replay gave a wrong number of bytes");
    }
    Runs kept;
    for (std::span<std::byte> next = bytes; const fb::Run& run : wanted.runs) {
      const auto own = next.first(run.size());
      next = next.subspan(run.size());
      if (is_blank_) {
        blank_bytes(own, run.offset(), plan_.addresses);
        note_addresses(ids.first, run.offset(), own);
      }
      for (size_t at = 0; at < own.size(); at += kZeroBlock) {
        const Bytes block = own.subspan(at, std::min(kZeroBlock, own.size() - at));
        if (!memory.is_zeroed || !is_zero(block)) {
          kept.add(run.offset() + at, block);
        }
      }
    }
    if (Builder whole; !kept.runs.empty()) {
      out.add(Tag::HostWrite, build(whole, kept));
    }
  }
}

// Images come before memory, as a layout transition may spoil the bytes of a linear image.
void SnapshotWriter::add_snapshot(const Snapshot& snapshot, CallNumber before,
                                  trace::FileWriter& out) {
  // Of images that share memory, the one whose texels matter comes last.
  for (const bool matters : {false, true}) {
    for (const auto& [id, image] : snapshot.images) {
      if ((image.has_texels() && !image.is_discarded) == matters) {
        add_image(id, image, before, out);
      }
    }
  }
  for (const auto& [ids, memory] : snapshot.memory) {
    add_memory(ids, memory, before, out);
  }
  for (const auto& [id, pool] : snapshot.queries) {
    Builder builder;
    out.add(Tag::ObjectState, finish_state(builder, id, pool.queue,
                                           fb::CreateQueryStateDirect(
                                               builder, pool.type, &pool.reset, &pool.available)));
  }
  for (const auto& [id, is_set] : snapshot.events) {
    Builder builder;
    out.add(Tag::ObjectState, finish_state(builder, id, 0, fb::CreateEventState(builder, is_set)));
  }
}

// Even the positions of the host's writes say much about an asset, so a blanked write keeps only
// the words that are, or were, part of an address.
void SnapshotWriter::add_blanked(const fb::HostWrite& write, trace::FileWriter& out) {
  Runs kept;
  RangeSet& held = addresses_[write.memory()];
  // Memory that is written through a buffer does not start out as zeros.
  const bool is_whole = write.buffer() != 0;
  trace::for_each_run(write, [&](const trace::WrittenRun& run) {
    run.for_each_piece([&](uint64_t offset, Bytes data) {
      std::vector<std::byte> bytes(
          data.begin(), is_whole || !plan_.addresses.empty() ? data.end() : data.begin());
      blank_bytes(bytes, offset, plan_.addresses);
      note_addresses(write.memory(), offset, bytes);
      const Range all{offset, offset + bytes.size()};
      for (const Range range : is_whole ? std::vector{all} : held.ranges(all)) {
        kept.add(range.begin, Bytes(bytes).subspan(range.begin - offset, range.size()));
      }
    });
  });
  if (Builder builder; !kept.runs.empty()) {
    out.add(Tag::HostWrite,
            trace::finish(builder, fb::CreateHostWrite(builder, write.memory(),
                                                       builder.CreateVectorOfStructs(kept.runs),
                                                       trace::create_bytes(builder, kept.data), 0,
                                                       write.restores(), write.buffer(),
                                                       write.buffer_offset(), write.queue())));
  }
}

}  // namespace vkreel::trim

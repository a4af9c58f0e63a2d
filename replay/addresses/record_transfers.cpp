// Commands that move bytes and the addresses among them, or overwrite them.
#include "replay/addresses/recorder.h"

namespace vkreel::addresses {

bool ActionRecorder::record_transfer(api::Command command, void* arguments) {
  bool knows_size = true;
  bool is_indirect = false;
  const auto shape_of = [&](VkImage image) {
    const auto found = context_.images.find(codec::id_of(image));
    knows_size = found != context_.images.end();
    return knows_size ? found->second : codec::ImageShape{};
  };
  const bool is_transfer =
      common::for_each_transfer(command, arguments, shape_of, [&](const common::Transfer& each) {
        is_indirect = each.kind == common::Transfer::Kind::Indirect;
        if (knows_size && !is_indirect) {
          transfer(each);
        }
      });
  if (is_indirect) {
    use_all_addresses(command, arguments);
  }
  return is_transfer;
}

// Clearing too much would lose an address, so only what is sure to be overwritten is cleared.
void ActionRecorder::transfer(const common::Transfer& transfer) {
  using Kind = common::Transfer::Kind;
  const auto resolve = [this](const common::MemoryRegion& memory) {
    return memory.space == common::MemoryRegion::Space::Buffer
               ? region(memory.buffer, memory.offset)
               : scanner_.region_at(memory.offset);
  };
  const auto overwrite = [&](const api::TexelRows& rows) {
    add_write([to = resolve(transfer.dst), rows](DeviceSimulator& simulator) {
      simulator.overwrite(to, rows);
    });
  };
  switch (transfer.kind) {
    case Kind::Copy:
      add_write([from = resolve(transfer.src), to = resolve(transfer.dst),
                 size = transfer.src.size()](DeviceSimulator& simulator) {
        simulator.copy(from, to, size);
      });
      break;
    case Kind::Update: {
      const auto found = scanner_.candidates_in(transfer.src.host);
      add_write([to = resolve(transfer.dst), size = transfer.dst.size(),
                 candidates = std::vector(found.begin(), found.end())](DeviceSimulator& simulator) {
        simulator.update(to, size, candidates);
      });
      break;
    }
    case Kind::MemoryToImage:
      classify(resolve(transfer.src), transfer.src.size(), CandidateUse::NeverAddress);
      break;
    case Kind::Decompress:
    case Kind::Fill:
    case Kind::ImageToMemory: overwrite(transfer.dst.rows); break;
    case Kind::QueryResults:
      // Every query has at least one value, but without a wait it may not be written.
      if ((transfer.query_flags & VK_QUERY_RESULT_WAIT_BIT) != 0) {
        api::TexelRows first_values = transfer.dst.rows;
        first_values.bytes = (transfer.query_flags & VK_QUERY_RESULT_64_BIT) != 0 ? 8 : 4;
        overwrite(first_values);
      }
      break;
    default: break;
  }
}

// For a command that reads further addresses from memory, in a layout that is not followed.
void ActionRecorder::use_all_addresses(api::Command command, void* arguments) {
  for_each_address(command, arguments, [this](uint64_t& address) {
    add([from = scanner_.region_at(address)](DeviceSimulator& simulator) {
      simulator.use_all(from);
    });
  });
}

}  // namespace vkreel::addresses

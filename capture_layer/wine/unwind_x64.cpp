#include "capture_layer/wine/unwind.h"

namespace vkreel::layer::wine {
namespace {

using RuntimeFunction = PeHeaders::Function;

struct UnwindInfo {
  uint8_t version : 3, flags : 5;
  uint8_t prologue_size;
  uint8_t code_count;
  uint8_t frame_register : 4, frame_offset : 4;
};

struct UnwindCode {
  uint8_t prologue_offset;
  uint8_t operation : 4, operand : 4;
};

enum UnwindOperation : uint8_t {
  PushNonvolatile,
  AllocateLarge,
  AllocateSmall,
  SetFramePointer,
  SaveNonvolatile,
  SaveNonvolatileFar,
  Epilogue,
  SaveXmm = 8,
  SaveXmmFar,
};

constexpr uint8_t kHasChainedInfo = 4;
constexpr uint32_t kSharesEntry = 1;  // `unwind_info` leads to another function's entry.
constexpr int kLongestChain = 32;

std::optional<RuntimeFunction> function_at(const PeImage& image, uint64_t offset) {
  const uint64_t table = image.base + image.headers.function_table;
  for (uint64_t low = 0, high = image.headers.function_table_size / sizeof(RuntimeFunction);
       low < high;) {
    const uint64_t middle = (low + high) / 2;
    const auto function = read_memory<RuntimeFunction>(table + middle * sizeof(RuntimeFunction));
    if (!function || (function->begin <= offset && offset < function->end)) {
      return function;
    }
    if (offset < function->begin) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return std::nullopt;
}

// The codes come in the reverse order of their instructions. Throws Error if they end early.
// A prologue may be spread out around calls, so only the instructions before `offset` have run.
bool undo_codes(const UnwindInfo& info, ByteReader codes, uint64_t offset, Registers& registers) {
  uint64_t& stack = registers[Rsp];
  // With a frame pointer, the function may have moved the stack pointer since its prologue.
  const uint64_t frame =
      info.frame_register != 0 ? registers[info.frame_register] - 16U * info.frame_offset : stack;
  while (!codes.empty()) {
    const auto code = codes.get<UnwindCode>();
    const uint64_t stack_before = stack;
    std::optional<uint64_t> saved_at;
    switch (code.operation) {
      case PushNonvolatile: saved_at = std::exchange(stack, stack + 8); break;
      case AllocateLarge:
        stack += code.operand == 0 ? 8U * codes.get<uint16_t>() : codes.get<uint32_t>();
        break;
      case AllocateSmall: stack += 8U * code.operand + 8; break;
      case SetFramePointer: stack = frame; break;
      case SaveNonvolatile: saved_at = frame + uint64_t{8} * codes.get<uint16_t>(); break;
      case SaveNonvolatileFar: saved_at = frame + codes.get<uint32_t>(); break;
      case Epilogue: break;
      case SaveXmm: codes.get<uint16_t>(); break;
      case SaveXmmFar: codes.get<uint32_t>(); break;
      default: return false;
    }
    if (offset < code.prologue_offset) {
      stack = stack_before;
    } else if (saved_at) {
      const auto value = read_memory<uint64_t>(*saved_at);
      if (!value) {
        return false;
      }
      registers[code.operand] = *value;
    }
  }
  return true;
}

}  // namespace

bool unwind_x64(const PeImage& image, uint64_t address, Registers& registers) {
  std::optional<RuntimeFunction> function = function_at(image, address - image.base);
  if (!function) {
    return true;  // It has no prologue, like Wine's stubs for system calls.
  }
  for (int link = 0; function && link < kLongestChain; ++link) {
    const uint64_t start = image.base + (function->unwind_info & ~kSharesEntry);
    if ((function->unwind_info & kSharesEntry) != 0) {
      function = read_memory<RuntimeFunction>(start);
      continue;
    }
    // The prologues of chained entries have run completely.
    const uint64_t offset = link == 0 ? address - image.base - function->begin : UINT64_MAX;
    const auto info = read_memory<UnwindInfo>(start);
    std::vector<std::byte> codes(info ? info->code_count * sizeof(UnwindCode) : 0);
    if (!info || !read_memory(start + sizeof(UnwindInfo), codes) ||
        !undo_codes(*info, ByteReader(codes), offset, registers)) {
      return false;
    }
    if ((info->flags & kHasChainedInfo) == 0) {
      return true;
    }
    const size_t padding = codes.size() % 4;
    function = read_memory<RuntimeFunction>(start + sizeof(UnwindInfo) + codes.size() + padding);
  }
  return false;
}

}  // namespace vkreel::layer::wine

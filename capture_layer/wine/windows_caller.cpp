#include "capture_layer/wine/windows_caller.h"

#include "capture_layer/wine/process.h"
#include "trace_format/api/access.h"

namespace vkreel::layer::wine {
namespace {

constexpr bool kIs64Bit = sizeof(uintptr_t) == 8;

// Where the TEB points at Wine's `struct syscall_frame`: up to Wine 10, and in Wine 11.
constexpr auto kSyscallFrameFields =
    kIs64Bit ? std::array<size_t, 2>{0x328, 0x378} : std::array<size_t, 2>{0x1F8, 0x218};
constexpr uintptr_t kUnixStackSize = 1 << 20;

// Offsets in that struct.
constexpr size_t kSavedIp = kIs64Bit ? 0x70 : 0x08;
constexpr size_t kSavedSp = kIs64Bit ? 0x88 : 0x0C;
constexpr size_t kSavedEbp = 0x34;
constexpr std::array<std::pair<Register, size_t>, 8> kSavedRegisters{{{Rbx, 0x08},
                                                                      {Rsi, 0x20},
                                                                      {Rdi, 0x28},
                                                                      {R12, 0x50},
                                                                      {R13, 0x58},
                                                                      {R14, 0x60},
                                                                      {R15, 0x68},
                                                                      {Rbp, 0x98}}};

// WoW64 runs 32-bit code in a 64-bit process. The TEB leads to a second TEB for that code, and to
// its saved registers, which are a CONTEXT after a header of 4 bytes.
constexpr size_t kWowTebField = 0x180C;
constexpr size_t kWowContextField = 0x1488;
constexpr size_t kWowEbp = 4 + 0xB4;
constexpr size_t kWowEip = 4 + 0xB8;
constexpr size_t kWowEsp = 4 + 0xC4;

template <typename T>
T value_at(uintptr_t address) {
  return api::load<T>(api::load<const void*>(&address));
}

// Returns the top of the thread's stack, or 0 if the stack pointer is not in it.
template <typename Pointer>
uintptr_t top_of_stack(uintptr_t teb, uintptr_t stack_pointer) {
  const auto top = value_at<Pointer>(teb + sizeof(Pointer));
  const auto bottom = value_at<Pointer>(teb + 2 * sizeof(Pointer));
  return bottom <= stack_pointer && stack_pointer < top ? top : 0;
}

}  // namespace

std::optional<WindowsCaller> WindowsCaller::of_this_thread(const void* anchor) {
#if defined(__x86_64__) || defined(__i386__)
  const uintptr_t teb = teb_address();
#else
  const uintptr_t teb = 0;
#endif
  if (teb == 0) {
    return std::nullopt;
  }
  for (const size_t field : kSyscallFrameFields) {
    WindowsCaller caller;
    caller.syscall_frame_ = value_at<uintptr_t>(teb + field);
    if (!caller.contains_frame(reinterpret_cast<uintptr_t>(anchor))) {
      continue;
    }
    caller.stack_pointer_ = value_at<uintptr_t>(caller.syscall_frame_ + kSavedSp);
    caller.stack_top_ = top_of_stack<uintptr_t>(teb, caller.stack_pointer_);
    if (caller.stack_top_ == 0) {
      continue;
    }
    caller.saved_ip_ = caller.syscall_frame_ + kSavedIp;
    if (!kIs64Bit) {
      caller.saved_ebp_ = caller.syscall_frame_ + kSavedEbp;
    } else if (const auto offset = value_at<int32_t>(teb + kWowTebField); offset > 0) {
      const auto context = value_at<uintptr_t>(teb + kWowContextField);
      caller.saved_ip_ = context + kWowEip;
      caller.saved_ebp_ = context + kWowEbp;
      caller.stack_pointer_ = value_at<uint32_t>(context + kWowEsp);
      caller.stack_top_ = top_of_stack<uint32_t>(teb + offset, caller.stack_pointer_);
    }
    return caller;
  }
  return std::nullopt;
}

bool WindowsCaller::contains_frame(uintptr_t address) const {
  return address < syscall_frame_ && syscall_frame_ - address < kUnixStackSize;
}

Registers WindowsCaller::saved_registers() const {
  Registers registers{};
  registers[Rsp] = stack_pointer_;
  if (saved_ebp_ != 0) {
    registers[Rbp] = value_at<uint32_t>(saved_ebp_);
    return registers;
  }
  for (const auto& [number, offset] : kSavedRegisters) {
    registers[number] = value_at<uint64_t>(syscall_frame_ + offset);
  }
  return registers;
}

std::vector<StackCache::ReturnAddress> WindowsCaller::unwind(PeImages& images,
                                                             size_t most_frames) const {
  const bool is_32_bit = saved_ebp_ != 0;
  const size_t pointer_size = is_32_bit ? 4 : 8;
  Registers registers = saved_registers();
  std::vector<StackCache::ReturnAddress> frames;
  for (uintptr_t slot = saved_ip_; frames.size() < most_frames; registers[Rsp] += pointer_size) {
    const uintptr_t address = is_32_bit ? value_at<uint32_t>(slot) : value_at<uintptr_t>(slot);
    PeImage* const image = images.find(address);
    // In 32-bit code, an address outside all images means that ebp held no frame pointer. In 64-bit
    // code it is code compiled at run time, whose frame is kept.
    if (image == nullptr && (is_32_bit || address == 0)) {
      break;
    }
    frames.push_back({api::load<const uint32_t*>(&slot), address});
    // Wine has saved the state after the innermost call. An outer frame is still inside its call,
    // which may be the last instruction of its function.
    const uint64_t at = frames.size() == 1 ? address : address - 1;
    const uint64_t inner = registers[Rsp];
    try {
      if (image == nullptr ||
          !(is_32_bit ? unwind_x86(*image, at, registers) : unwind_x64(*image, at, registers)) ||
          registers[Rsp] < inner || registers[Rsp] >= stack_top_ ||
          stack_top_ - registers[Rsp] < pointer_size) {
        break;
      }
    } catch (const Error&) {
      break;  // The tables are damaged, or say more than is understood here.
    }
    slot = static_cast<uintptr_t>(registers[Rsp]);
  }
  return frames;
}

}  // namespace vkreel::layer::wine

#include "capture_layer/wine/windows_caller.h"

#include "capture_layer/wine/pe_unwind.h"
#include "capture_layer/wine/process.h"
#include "trace_format/api/access.h"

namespace vkreel::layer::wine {
namespace {

constexpr bool kIs64Bit = sizeof(uintptr_t) == 8;

// Where the thread block points at Wine's `struct syscall_frame`: up to Wine 10, and in Wine 11.
constexpr auto kSyscallFrameFields =
    kIs64Bit ? std::array<size_t, 2>{0x328, 0x378} : std::array<size_t, 2>{0x1F8, 0x218};
constexpr uintptr_t kUnixStackSize = 1 << 20;

// Offsets in that struct.
constexpr size_t kSavedIp = kIs64Bit ? 0x70 : 0x08;
constexpr size_t kSavedSp = kIs64Bit ? 0x88 : 0x0C;
constexpr size_t kSavedEbp = 0x30;
constexpr std::array<std::pair<Register, size_t>, 9> kSavedRegisters{{{Rbx, 0x08},
                                                                      {Rsi, 0x20},
                                                                      {Rdi, 0x28},
                                                                      {R12, 0x50},
                                                                      {R13, 0x58},
                                                                      {R14, 0x60},
                                                                      {R15, 0x68},
                                                                      {Rsp, kSavedSp},
                                                                      {Rbp, 0x98}}};

// WoW64 runs 32-bit code in a 64-bit process. The thread block leads to a second one for that code,
// and to its saved registers, which are a CONTEXT after a header of 4 bytes.
constexpr size_t kWowThreadBlockField = 0x180C;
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
uintptr_t top_of_stack(uintptr_t thread_block, uintptr_t stack_pointer) {
  const auto top = value_at<Pointer>(thread_block + sizeof(Pointer));
  const auto bottom = value_at<Pointer>(thread_block + 2 * sizeof(Pointer));
  return bottom <= stack_pointer && stack_pointer < top ? top : 0;
}

StackCache::Word word_at(uintptr_t address) {
  return {api::load<const uintptr_t*>(&address), value_at<uintptr_t>(address)};
}

// In a 64-bit process the word also covers the saved frame pointer, which lies just below.
WindowsFrame frame_of_32_bits(uintptr_t return_address_place) {
  return {value_at<uint32_t>(return_address_place),
          word_at(return_address_place + 4 - sizeof(uintptr_t))};
}

}  // namespace

std::optional<WindowsCaller> WindowsCaller::of_this_thread(const void* anchor) {
#if defined(__x86_64__) || defined(__i386__)
  const uintptr_t block = thread_block();
#else
  const uintptr_t block = 0;
#endif
  if (block == 0) {
    return std::nullopt;
  }
  for (const size_t field : kSyscallFrameFields) {
    WindowsCaller caller;
    caller.syscall_frame_ = value_at<uintptr_t>(block + field);
    if (!caller.has_called(reinterpret_cast<uintptr_t>(anchor))) {
      continue;
    }
    caller.stack_pointer_ = value_at<uintptr_t>(caller.syscall_frame_ + kSavedSp);
    caller.stack_top_ = top_of_stack<uintptr_t>(block, caller.stack_pointer_);
    if (caller.stack_top_ == 0) {
      continue;
    }
    if (!kIs64Bit) {
      caller.saved_eip_ = caller.syscall_frame_ + kSavedIp;
      caller.saved_ebp_ = caller.syscall_frame_ + kSavedEbp;
    } else if (const auto offset = value_at<int32_t>(block + kWowThreadBlockField); offset > 0) {
      const auto context = value_at<uintptr_t>(block + kWowContextField);
      caller.saved_eip_ = context + kWowEip;
      caller.saved_ebp_ = context + kWowEbp;
      caller.stack_pointer_ = value_at<uint32_t>(context + kWowEsp);
      caller.stack_top_ = top_of_stack<uint32_t>(block + offset, caller.stack_pointer_);
    }
    return caller;
  }
  return std::nullopt;
}

bool WindowsCaller::has_called(uintptr_t place) const {
  return place < syscall_frame_ && syscall_frame_ - place < kUnixStackSize;
}

std::vector<WindowsFrame> WindowsCaller::unwind(PeImages& images, size_t most_frames) const {
  return saved_eip_ != 0 ? follow_frame_pointers(images, most_frames)
                         : follow_tables(images, most_frames);
}

std::vector<WindowsFrame> WindowsCaller::follow_tables(PeImages& images, size_t most_frames) const {
  Registers registers{};
  for (const auto& [number, offset] : kSavedRegisters) {
    registers[number] = value_at<uint64_t>(syscall_frame_ + offset);
  }
  std::vector<WindowsFrame> frames;
  for (StackCache::Word word = word_at(syscall_frame_ + kSavedIp);
       word.value != 0 && frames.size() < most_frames;) {
    frames.push_back({word.value, word});
    const PeImage* image = images.find(word.value);
    const uint64_t inner = registers[Rsp];
    if (image == nullptr || !undo_prologue(*image, word.value, registers) ||
        registers[Rsp] < inner || registers[Rsp] > stack_top_ - 8) {
      break;
    }
    word = word_at(static_cast<uintptr_t>(registers[Rsp]));
    registers[Rsp] += 8;
  }
  return frames;
}

std::vector<WindowsFrame> WindowsCaller::follow_frame_pointers(PeImages& images,
                                                               size_t most_frames) const {
  std::vector<WindowsFrame> frames{frame_of_32_bits(saved_eip_)};
  uintptr_t lowest = stack_pointer_;
  for (uintptr_t frame = value_at<uint32_t>(saved_ebp_);
       frames.size() < most_frames && frame >= lowest && uint64_t{frame} + 8 <= stack_top_;
       frame = value_at<uint32_t>(frame)) {
    // A function without a frame pointer may keep the address of anything in that register.
    const WindowsFrame next = frame_of_32_bits(frame + 4);
    if (images.find(next.return_address) == nullptr) {
      break;
    }
    frames.push_back(next);
    lowest = frame + 8;
  }
  return frames;
}

}  // namespace vkreel::layer::wine

#include "capture_layer/wine/unwind.h"

namespace vkreel::layer::wine {
namespace {

// DWARF's DW_CFA_ codes. The first three hold an operand in their low six bits.
enum FrameOperation : uint8_t {
  Advance = 0x40,
  Offset = 0x80,
  Restore = 0xC0,
  Nop = 0,
  Advance1 = 2,
  Advance2,
  Advance4,
  RememberState = 0x0A,
  RestoreState,
  DefineCfa,
  DefineCfaRegister,
  DefineCfaOffset,
  DefineCfaExpression,
  Expression,
  ArgumentsSize = 0x2E,
};

// The only data alignment factor that compilers use for x86.
constexpr uint32_t kSlotSize = 4;

uint32_t get_unsigned(ByteReader& reader) {
  uint32_t value = 0;
  uint8_t byte = 0x80;
  for (unsigned shift = 0; byte >= 0x80 && shift < 32; shift += 7) {
    byte = reader.get<uint8_t>();
    value |= (byte & 0x7FU) << shift;
  }
  return value;
}

// Compilers write expressions only for a frame that they realign. They have the form ebp + offset.
uint32_t get_offset_from_ebp(ByteReader& reader) {
  ByteReader expression(reader.take(get_unsigned(reader)));
  expression.take(1);
  const auto offset = expression.get<uint8_t>();
  return offset >= 0x40 ? offset - 0x80U : offset;
}

// How to find the canonical frame address, just above the return address, and the caller's ebp.
struct FrameRule {
  uint32_t cfa_register = Rsp;
  uint32_t cfa_offset = kSlotSize;
  bool is_cfa_in_memory = false;
  enum { Unchanged, FromCfa, FromEbp } saved_ebp = Unchanged;
  uint32_t saved_ebp_offset = 0;
};

// Runs a function's call frame instructions up to that offset. Throws Error for any that it does
// not know.
FrameRule rule_at(ByteReader code, uint32_t offset) {
  FrameRule rule;
  std::vector<FrameRule> remembered;
  for (uint32_t place = 0; place <= offset && !code.empty();) {
    const auto byte = code.get<uint8_t>();
    const uint8_t operand = byte & 0x3FU;
    switch (byte >= Advance ? byte - operand : byte) {
      case Nop: break;
      case Advance: place += operand; break;
      case Advance1: place += code.get<uint8_t>(); break;
      case Advance2: place += code.get<uint16_t>(); break;
      case Advance4: place += code.get<uint32_t>(); break;
      case Offset:
        if (const uint32_t slots = get_unsigned(code); operand == Rbp) {
          rule.saved_ebp = FrameRule::FromCfa;
          rule.saved_ebp_offset = -slots * kSlotSize;
        }
        break;
      case Expression:
        if (get_unsigned(code) == Rbp) {
          rule.saved_ebp = FrameRule::FromEbp;
          rule.saved_ebp_offset = get_offset_from_ebp(code);
        } else {
          code.take(get_unsigned(code));
        }
        break;
      case Restore: rule.saved_ebp = operand == Rbp ? FrameRule::Unchanged : rule.saved_ebp; break;
      case DefineCfa:
        rule.cfa_register = get_unsigned(code);
        rule.cfa_offset = get_unsigned(code);
        rule.is_cfa_in_memory = false;
        break;
      case DefineCfaRegister: rule.cfa_register = get_unsigned(code); break;
      case DefineCfaOffset: rule.cfa_offset = get_unsigned(code); break;
      case DefineCfaExpression:
        rule.cfa_register = Rbp;
        rule.cfa_offset = get_offset_from_ebp(code);
        rule.is_cfa_in_memory = true;
        break;
      case RememberState: remembered.push_back(rule); break;
      case RestoreState:
        rule = !remembered.empty() ? remembered.back() : throw Error("no state to restore");
        remembered.pop_back();
        break;
      case ArgumentsSize: get_unsigned(code); break;
      default: throw Error("unknown call frame instruction");
    }
  }
  return rule;
}

// The section's name may be cut short, or lie in a string table that is not loaded. So it is
// recognised by its first entry: a CIE whose functions have relative addresses.
bool is_eh_frame(const PeImage& image, const PeHeaders::Section& section) {
  using namespace std::string_view_literals;
  const auto start = read_memory<std::array<std::byte, 6>>(image.base + section.address + 4);
  return (section.name == ".eh_fram" || section.name.starts_with('/')) && start &&
         as_text(*start) == "\0\0\0\0\1z"sv && section.size <= image.headers.image_size;
}

// Every CIE gives the same rule as FrameRule's defaults, so only the functions' FDEs are kept.
PeImage::CallFrames read_call_frames(const PeImage& image) {
  PeImage::CallFrames frames;
  const auto section = std::ranges::find_if(
      image.headers.sections, [&](const auto& each) { return is_eh_frame(image, each); });
  if (section == image.headers.sections.end()) {
    return frames;
  }
  const uint64_t start = image.base + section->address;
  frames.section.resize(section->size);
  read_memory(start, frames.section);
  for (ByteReader reader(frames.section); reader.rest().size() >= 4;) {
    const size_t size = reader.get<uint32_t>();
    ByteReader entry(reader.take(std::min(size, reader.rest().size())));
    if (entry.rest().size() > 12 && entry.get<uint32_t>() != 0) {
      const uint64_t here = start + (entry.rest().data() - frames.section.data());
      const uint64_t begin = here + entry.get<int32_t>();
      const uint64_t end = begin + entry.get<uint32_t>();
      frames.by_end[end] = {begin, entry.rest()};
    }
  }
  return frames;
}

FrameRule rule_for(PeImage& image, uint64_t address) {
  if (!image.call_frames) {
    image.call_frames = read_call_frames(image);
  }
  const auto found = image.call_frames->by_end.upper_bound(address);
  if (found == image.call_frames->by_end.end() || found->second.begin > address) {
    return {.cfa_register = Rbp, .cfa_offset = 2 * kSlotSize, .saved_ebp = FrameRule::FromEbp};
  }
  ByteReader code(found->second.instructions);
  code.take(get_unsigned(code));  // The augmentation, which is for exceptions.
  return rule_at(code, static_cast<uint32_t>(address - found->second.begin));
}

}  // namespace

bool unwind_x86(PeImage& image, uint64_t address, Registers& registers) {
  const FrameRule rule = rule_for(image, address);
  if (rule.cfa_register != Rsp && rule.cfa_register != Rbp) {
    return false;
  }
  std::optional cfa = static_cast<uint32_t>(registers[rule.cfa_register] + rule.cfa_offset);
  if (rule.is_cfa_in_memory) {
    cfa = read_memory<uint32_t>(*cfa);
  }
  std::optional ebp = static_cast<uint32_t>(registers[Rbp]);
  if (cfa && rule.saved_ebp != FrameRule::Unchanged) {
    ebp = read_memory<uint32_t>((rule.saved_ebp == FrameRule::FromCfa ? *cfa : *ebp) +
                                rule.saved_ebp_offset);
  }
  if (!cfa || !ebp) {
    return false;
  }
  registers[Rsp] = *cfa - kSlotSize;
  registers[Rbp] = *ebp;
  return true;
}

}  // namespace vkreel::layer::wine

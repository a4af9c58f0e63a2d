#include "base/pe_headers.h"

#include <array>

namespace vkreel {
namespace {

// The layouts are those of Microsoft's "PE Format".
constexpr size_t kPeOffsetField = 0x3C;
constexpr uint16_t kPe32PlusMagic = 0x20B;
constexpr size_t kExceptionDirectory = 3;

struct CoffHeader {
  uint16_t machine, section_count;
  uint32_t time_stamp, symbols_offset, symbol_count;
  uint16_t optional_header_size, characteristics;
};

struct SectionHeader {
  std::array<char, 8> name;
  uint32_t size, address, file_size, file_offset;
  std::array<uint32_t, 4> rest;
};

template <typename T>
T field_at(Bytes bytes, size_t offset) {
  ByteReader reader(bytes);
  reader.take(offset);
  return reader.get<T>();
}

PeHeaders read_headers(ByteReader reader) {
  const auto coff = reader.get<CoffHeader>();
  const Bytes optional = reader.take(coff.optional_header_size);
  PeHeaders headers;
  headers.is_64_bit = field_at<uint16_t>(optional, 0) == kPe32PlusMagic;
  headers.preferred_base =
      headers.is_64_bit ? field_at<uint64_t>(optional, 24) : field_at<uint32_t>(optional, 28);
  headers.image_size = field_at<uint32_t>(optional, 56);
  const std::array identity{coff.time_stamp, headers.image_size, field_at<uint32_t>(optional, 64)};
  headers.build_id.resize(sizeof identity);
  copy_bytes(bytes_of(identity), headers.build_id.data());
  if (headers.is_64_bit && field_at<uint32_t>(optional, 108) > kExceptionDirectory) {
    headers.function_table = field_at<uint32_t>(optional, 112 + 8 * kExceptionDirectory);
    headers.function_table_size = field_at<uint32_t>(optional, 116 + 8 * kExceptionDirectory);
  }
  headers.symbols_offset = coff.symbols_offset;
  headers.symbol_count = coff.symbol_count;
  while (headers.sections.size() < coff.section_count &&
         reader.rest().size() >= sizeof(SectionHeader)) {
    const auto section = reader.get<SectionHeader>();
    headers.sections.push_back({{section.name.begin(), std::ranges::find(section.name, '\0')},
                                section.size,
                                section.address,
                                section.file_offset});
  }
  return headers;
}

}  // namespace

std::optional<PeHeaders> PeHeaders::parse(Bytes bytes) {
  using namespace std::string_view_literals;
  if (!as_text(bytes).starts_with("MZ")) {
    return std::nullopt;
  }
  try {
    ByteReader reader(bytes);
    reader.take(field_at<uint32_t>(bytes, kPeOffsetField));
    return as_text(reader.take(4)) == "PE\0\0"sv ? std::optional(read_headers(reader))
                                                 : std::nullopt;
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace vkreel

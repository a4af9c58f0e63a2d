#include "replay/addresses/spirv_types.h"

namespace vkreel::addresses {
namespace {

namespace spirv = common::spirv;
using Scalar = SpirvTypes::Scalar;

constexpr size_t kMaxLeaves = size_t{1} << 16;

// Of the types that extensions add, this counts only those that may hold an address.
constexpr bool declares_type(uint32_t opcode) {
  return (opcode >= spirv::OpTypeVoid && opcode <= spirv::OpTypeFunction) ||
         opcode == spirv::OpTypeUntypedPointerKHR ||
         opcode == spirv::OpTypeAccelerationStructureKHR;
}

}  // namespace

bool SpirvTypes::add(const spirv::Instruction& in) {
  switch (in.opcode) {
    case spirv::OpDecorate: decorations_[{in[0], kWhole, in[1]}] = in[2]; return true;
    case spirv::OpMemberDecorate: decorations_[{in[0], in[1], in[2]}] = in[3]; return true;
    case spirv::OpConstant:
      if (const Type& type = (*this)[in[0]]; type.opcode == spirv::OpTypeInt) {
        constants_[in[1]] = uint64_t{in[3]} << 32U | in[2];
      }
      return false;
    case spirv::OpTypeForwardPointer:
      types_[in[0]] = {spirv::OpTypePointer, {0}, in[1], 0, {{{}, 8, Scalar::Pointer}}};
      return true;
    default:
      if (!declares_type(in.opcode)) {
        return false;
      }
      define(in);
      return true;
  }
}

void SpirvTypes::define(const spirv::Instruction& in) {
  Type& type = types_[in[0]] = {in.opcode};
  switch (in.opcode) {
    case spirv::OpTypeInt: type.leaves = {{{}, in[1] / 8, Scalar::Integer}}; break;
    case spirv::OpTypeFloat: type.leaves = {{{}, in[1] / 8, Scalar::Other}}; break;
    case spirv::OpTypeAccelerationStructureKHR: type.leaves = {{{}, 8, Scalar::Structure}}; break;
    case spirv::OpTypePointer:
    case spirv::OpTypeUntypedPointerKHR:
      type.storage = in[1];
      type.parts = {in[2]};
      if (in[1] == spirv::StorageClassPhysicalStorageBuffer) {
        type.leaves = {{{}, 8, Scalar::Pointer}};
      }
      break;
    case spirv::OpTypeVector:
      type.parts = {in[1]};
      type.length = std::min(in[2], 16U);
      for (uint32_t i = 0; i < type.length; ++i) {
        append(type, part_of(in[0], i));
      }
      break;
    case spirv::OpTypeArray: type.length = constant(in[2]).value_or(UINT64_MAX); [[fallthrough]];
    case spirv::OpTypeRuntimeArray:
      type.parts = {in[1]};
      append(type, part_of(in[0], std::nullopt));
      break;
    case spirv::OpTypeMatrix:
      type.parts = {in[1]};
      type.length = in[2];
      append(type, part_of(in[0], std::nullopt));
      break;
    case spirv::OpTypeStruct:
      for (const uint32_t member : in.from(1)) {
        const auto index = static_cast<uint32_t>(type.parts.size());
        type.parts.push_back(member);
        type.first_leaves.push_back(static_cast<uint32_t>(type.leaves.size()));
        append(type, part_of(in[0], index));
      }
      break;
    default: break;
  }
}

void SpirvTypes::append(Type& type, const Part& part) {
  // The leaves are copied first, as a damaged type may contain itself.
  const std::vector<Leaf> leaves = is_truncated_ ? std::vector<Leaf>() : (*this)[part.type].leaves;
  is_truncated_ |= (leaves_ += leaves.size()) > kMaxLeaves;
  for (const Leaf& leaf : leaves) {
    type.leaves.push_back({leaf.offsets + part.offsets, leaf.size, leaf.scalar});
  }
}

const SpirvTypes::Type* SpirvTypes::find(uint32_t id) const {
  const auto found = types_.find(id);
  return found != types_.end() ? &found->second : nullptr;
}

// A matrix's layout is not followed: a column may start anywhere within 16 consecutive floats.
SpirvTypes::Part SpirvTypes::part_of(uint32_t id, std::optional<uint64_t> index) const {
  const Type& type = (*this)[id];
  if (type.opcode == spirv::OpTypeStruct) {
    const uint64_t member = index.value_or(UINT64_MAX);
    return member < type.parts.size()
               ? Part{type.parts[member],
                      StridedOffsets::at(
                          decoration(id, spirv::DecorationOffset, static_cast<uint32_t>(member))
                              .value_or(0)),
                      type.first_leaves[member]}
               : Part{};
  }
  if (type.parts.empty()) {
    return {};
  }
  if (type.opcode == spirv::OpTypeMatrix) {
    return {type.parts[0], StridedOffsets::array(sizeof(float), 13), 0};
  }
  const bool is_vector = type.opcode == spirv::OpTypeVector;
  const std::vector<Leaf>& element = (*this)[type.parts[0]].leaves;
  const uint64_t stride = is_vector ? (element.empty() ? 0 : element[0].size)
                                    : decoration(id, spirv::DecorationArrayStride).value_or(0);
  if (!index || *index > UINT32_MAX) {
    return {type.parts[0], StridedOffsets::array(stride, std::max<uint64_t>(type.length, 1)), 0,
            is_vector ? static_cast<uint32_t>(type.length) : 1};
  }
  return {type.parts[0], StridedOffsets::at(*index * stride),
          is_vector ? static_cast<uint32_t>(*index % 16) : 0};
}

std::optional<uint64_t> SpirvTypes::constant(uint32_t id) const {
  const auto found = constants_.find(id);
  return found != constants_.end() ? std::optional(found->second) : std::nullopt;
}

std::optional<uint32_t> SpirvTypes::decoration(uint32_t id, uint32_t which, uint32_t member) const {
  const auto found = decorations_.find({id, member, which});
  return found != decorations_.end() ? std::optional(found->second) : std::nullopt;
}

}  // namespace vkreel::addresses

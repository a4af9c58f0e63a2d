// The one description of the Vulkan API. The tables are generated from the registry; encoding,
// decoding, handle visiting and JSON all walk them. A command's arguments are a struct too.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "generated/api_ids.h"
#include "trace_format/api/vulkan.h"

namespace vkreel::codec {
class FieldContext;
struct Elements;
class UsedBytes;
}  // namespace vkreel::codec

namespace vkreel::api {

using StructId = uint16_t;
inline constexpr uint16_t kNoType = 0xFFFF;
inline constexpr VkStructureType kNoStructureType = VK_STRUCTURE_TYPE_MAX_ENUM;

// What one element of a field is. The kinds before Size are plain numbers.
enum class Kind : uint8_t {
  Unsigned,
  Signed,
  Float,
  Bool,
  Byte,
  Enum,
  Flags,
  DeviceAddress,
  Size,     // As wide as a pointer in the program, and 64 bits in a trace.
  Address,  // A host pointer that is never followed.
  Handle,
  AnyHandle,  // A 64-bit handle whose type a sibling gives.
  Allocator,
  Struct,
  Chain,
};

// How a field holds its elements.
enum class Shape : uint8_t { Value, FixedArray, FixedString, Pointer, String, Strings, Rows };

// What the implicit valid-usage statements say of a handle. Where they are silent, a numbered one
// may still apply.
enum class Validity : uint8_t { Unstated, Optional, Required };

// The usual kinds of field, for which the codec has fast paths.
enum class Access : uint8_t { Word, LongWord, Handle, Chain, Allocator, Pointer, Other };

struct Length {
  uint32_t constant;  // The length if there is no sibling; always the capacity of a fixed array.
  int16_t sibling;
  int16_t member;  // The member of the struct that the sibling points to.
  uint8_t divisor;
  bool round_up;
};

struct Field {
  const char* name;
  uint32_t offset;
  uint32_t element_size;
  Kind kind;
  Shape shape;
  uint16_t type;     // Index into structs, enums or handles, according to the kind.
  int16_t selector;  // The sibling that picks a union's member or a handle's type.
  bool output;
  Validity validity;
  Access access;
  bool is_destination;  // The resource that a command writes, such as dstBuffer.
  Length length;
  bool (*condition)(const codec::FieldContext&);        // False where Vulkan ignores the field.
  codec::Elements (*data)(const codec::FieldContext&);  // Replaces the pointer and its length.
  void (*used)(const codec::FieldContext&,
               codec::UsedBytes&);  // If Vulkan may use only a part of it.
};

struct Selection {
  int32_t value;
  uint16_t member;
};

struct StructInfo {
  const char* name;
  uint32_t size;
  VkStructureType s_type;
  bool plain;            // Its bytes in memory are its bytes in a trace.
  bool is_pure_output;   // As an output, the driver reads only the capacities of its arrays.
  int16_t whole_member;  // For a union without a selector, the member that covers it.
  std::span<const Field> fields;
  std::span<const Selection> selections;

  bool is_union() const { return whole_member >= 0 || !selections.empty(); }
};

struct Enumerator {
  uint64_t value;
  const char* name;
};

struct EnumInfo {
  const char* name;
  std::span<const Enumerator> values;
};

struct HandleInfo {
  const char* name;
  VkObjectType object_type;
  VkDebugReportObjectTypeEXT report_type;
  bool belongs_to_device;
  HandleType parent;
};

enum class Level : uint8_t { Global, Instance, PhysicalDevice, Device };

// When a call takes its place in the trace's order.
enum class Order : uint8_t {
  Recorded,  // vkCmd*: on entry, untimed.
  OnEntry,
  OnReturn,
  Blocking,  // On return, but its arguments are noted on entry.
};

// What a host command does, going by the verb in its name. Every vkCmd* command is Other.
enum class CommandClass : uint8_t {
  Other,
  Get,
  Set,
  Begin,
  Reset,
  Free,
  Release,
  Bind,
  Map,
  Import,
  UpdateDescriptors,
  Submit,  // Sparse binding counts too.
  Present,
  AcquireImage,
  Wait,  // Polls, such as vkGetFenceStatus, are Get.
};

// The pipeline whose shaders a command runs. Generated commands may run those of any bind point.
enum class BindPoint : uint8_t { Graphics, Compute, RayTracing, DataGraph, Any, None };

// The parts of Vulkan that a command's name mentions. A command may have several topics.
enum class Topic : uint8_t {
  WindowSystem,
  DebugAnnotations,
  MemoryRequirements,
  AccelerationStructures,  // Micromaps count too.
  RayTracing,
  GeneratedCommands,
};

struct CommandInfo {
  const char* name;
  Command canonical;  // The core name, for an extension's alias.
  StructId arguments;
  const Field* result;
  Level level;
  Order order;
  bool creates;  // Returned handles are new objects, not ones that were merely looked up.
  int16_t destroyed_field;
  HandleType owner;  // The type of the argument that owns the returned handles.
  bool has_outputs;
  bool outputs_survive_errors;
  bool has_stack;
  CommandClass command_class;
  BindPoint bind_point;
  uint8_t topics;  // One bit for each Topic.

  bool is_about(Topic topic) const { return (topics >> static_cast<unsigned>(topic) & 1U) != 0; }
  bool runs_shaders() const { return bind_point != BindPoint::None; }
  bool destroys() const { return destroyed_field >= 0; }
  bool returns_status() const { return result != nullptr && result->kind == Kind::Enum; }
};

struct FormatInfo {
  VkFormat format;
  uint8_t block_bytes;
  uint8_t block_width;
  uint8_t block_height;
  uint8_t block_depth;
  uint8_t depth_bits;
  bool has_stencil;
  uint8_t clear_words;  // A bit for each word of a VkClearValue that it has a component for.
  std::array<VkFormat, 3> planes;
};

struct ExtensionInfo {
  const char* name;
  const char* hidden_because;
};

// Calls a Vulkan function with an argument struct, and stores its result there.
using Invoker = void (*)(PFN_vkVoidFunction function, void* arguments);

extern const std::span<const StructInfo> structs;
extern const std::span<const StructId> chainable_structs;  // Sorted by sType.
extern const std::span<const EnumInfo> enums;
extern const std::span<const HandleInfo> handles;
extern const std::span<const CommandInfo> commands;
extern const std::span<const FormatInfo> formats;                 // Sorted by format.
extern const std::span<const ExtensionInfo> extensions;           // Sorted by name.
extern const std::span<const VkResult> statuses_without_outputs;  // Other than errors.
extern const std::array<Invoker, kCommandCount> invokers;

// generated/api_args.h specialises these.
template <typename T>
struct Described;
template <Command Which>
struct Signature;

template <typename T>
const StructInfo& describe() {
  return structs[Described<T>::kId];
}

[[gnu::always_inline]] inline const CommandInfo& describe(Command command) {
  return commands[static_cast<size_t>(command)];
}

inline const StructInfo& arguments_of(Command command) {
  return structs[describe(command).arguments];
}

// The argument that the command destroys; null if it destroys nothing.
inline const Field* destroyed_by(Command command) {
  const CommandInfo& info = describe(command);
  return info.destroys() ? &structs[info.arguments].fields[info.destroyed_field] : nullptr;
}

const char* name_of(HandleType type);
const StructInfo* find_struct(VkStructureType type);
const EnumInfo* find_enum(std::string_view name);
const FormatInfo* find_format(VkFormat format);
const ExtensionInfo* find_extension(std::string_view name);
std::optional<Command> find_command(std::string_view name);

// False for an extension that is hidden, or newer than the registry.
bool is_recordable(std::string_view extension);

// The enumerator's name, or the number if the registry has none for it.
std::string enum_text(const EnumInfo& info, int64_t value);
std::string enum_text(std::string_view type, int64_t value);
std::string flags_text(const EnumInfo& info, uint64_t flags);

// "1.3.230".
std::string version_text(uint32_t api_version);

inline std::string to_string(VkResult result) { return enum_text("VkResult", result); }
inline std::string to_string(VkFormat format) { return enum_text("VkFormat", format); }

}  // namespace vkreel::api

// Every struct and every command's arguments, with generated values, must come out of the decoder
// as they went into the encoder, less what Vulkan ignores.
#include <gtest/gtest.h>

#include <set>

#include "tests/support/fake_program.h"
#include "tests/support/value_generator.h"
#include "trace_format/codec/json.h"
#include "trace_format/codec/used_bytes.h"

namespace vkreel::test {
namespace {

using api::Field;
using api::Kind;
using api::Shape;
using codec::StructPath;

constexpr uint64_t kSeeds = 24;

class Comparison {
 public:
  Comparison(FakeProgram& program, std::set<const Field*>& seen) : program_(program), seen_(seen) {}

  void compare(const StructPath& path, const void* decoded, int32_t selector,
               bool is_link = false) {
    const auto fields = path.type.is_union()
                            ? api::items(api::active_member(path.type, selector), 1)
                            : path.type.fields;
    for (const Field& field : fields) {
      if (!is_link || field.kind != Kind::Chain) {
        compare_field(field, path, api::address_of(field, decoded));
      }
    }
  }

 private:
  void compare_field(const Field& field, const StructPath& path, const std::byte* decoded) {
    const codec::FieldContext site{path, program_, program_.scratch};
    const std::byte* original = api::address_of(field, path.value);
    if (field.condition != nullptr && !field.condition(site)) {
      const size_t size = field.shape <= Shape::FixedArray
                              ? size_t{field.element_size} * field.length.constant
                              : sizeof(void*);
      EXPECT_EQ(std::count(decoded, decoded + size, std::byte{}), size)
          << path.type.name << "." << field.name;
      return;
    }
    switch (field.shape) {
      case Shape::Value:
      case Shape::FixedArray:
        compare_elements(field, path, original, decoded,
                         api::length_of(field, path.type, path.value));
        break;
      case Shape::FixedString: compare_text(field, original, decoded); break;
      case Shape::String:
        compare_text(field, api::load<const void*>(original), api::load<const void*>(decoded));
        break;
      case Shape::Pointer:
        compare_array(field, site, api::load<const void*>(original),
                      api::load<const void*>(decoded));
        break;
      default:
        compare_rows(field, site, api::load<const void* const*>(original),
                     api::load<const void* const*>(decoded));
    }
  }

  void compare_text(const Field& field, const void* original, const void* decoded) {
    seen_.insert(&field);
    EXPECT_STREQ(static_cast<const char*>(original), static_cast<const char*>(decoded))
        << field.name;
  }

  void compare_rows(const Field& field, codec::FieldContext site, const void* const* original,
                    const void* const* decoded) {
    const size_t count = codec::Arena::count_of(static_cast<const void*>(original));
    ASSERT_EQ(codec::Arena::count_of(static_cast<const void*>(decoded)), count) << field.name;
    for (site.row = 0; site.row < count; ++site.row) {
      if (field.shape == Shape::Strings) {
        compare_text(field, original[site.row], decoded[site.row]);
      } else {
        compare_array(field, site, original[site.row], decoded[site.row]);
      }
    }
  }

  void compare_array(const Field& field, const codec::FieldContext& site, const void* original,
                     const void* decoded) {
    codec::Elements expected{original, codec::Arena::count_of(original)};
    if (original != nullptr && field.data != nullptr) {
      expected = field.data(site);
    }
    ASSERT_EQ(codec::Arena::count_of(decoded), expected.count)
        << site.path.type.name << "." << field.name;
    compare_elements(field, site.path, static_cast<const std::byte*>(expected.data),
                     static_cast<const std::byte*>(decoded), expected.count);
  }

  void compare_elements(const Field& field, const StructPath& path, const std::byte* original,
                        const std::byte* decoded, uint64_t count) {
    std::vector<std::byte> used;
    if (field.used != nullptr) {
      used.resize(count * field.element_size);
      codec::UsedBytes::copy(field, {path, program_, program_.scratch}, original, used);
      original = used.data();
    }
    for (uint64_t i = 0; i < count;
         ++i, original += field.element_size, decoded += field.element_size) {
      seen_.insert(&field);
      if (field.kind == Kind::Struct) {
        compare({api::structs[field.type], original, &path}, decoded,
                api::selector_of(field, path.type, path.value));
      } else if (field.kind == Kind::Chain) {
        compare_chain(path, api::load<const void*>(original), api::load<const void*>(decoded));
      } else if (field.kind == Kind::Allocator) {
        EXPECT_EQ(api::load<uintptr_t>(decoded),
                  api::load<uintptr_t>(original) != 0 ? FakeProgram::kAllocator : 0);
      } else {
        EXPECT_EQ(api::load_unsigned(decoded, field.element_size),
                  api::load_unsigned(original, field.element_size))
            << path.type.name << "." << field.name;
      }
    }
  }

  void compare_chain(const StructPath& head, const void* original, const void* decoded) {
    for (; original != nullptr;
         original = api::next_link(original), decoded = api::next_link(decoded)) {
      ASSERT_NE(decoded, nullptr) << head.type.name;
      compare({*api::find_struct(api::structure_type(original)), original, &head}, decoded, 0,
              true);
    }
    EXPECT_EQ(decoded, nullptr) << head.type.name;
  }

  FakeProgram& program_;
  std::set<const Field*>& seen_;
};

size_t handles_in(const codec::Json& tree) {
  if (tree.is_object() && tree.contains("id") && tree.contains("type") && tree.size() <= 3) {
    return 1;
  }
  size_t count = 0;
  for (auto child = tree.begin(); tree.is_structured() && child != tree.end(); ++child) {
    count += handles_in(*child);
  }
  return count;
}

void round_trip(const api::StructInfo& type, uint64_t seed, std::set<const Field*>& seen) {
  SCOPED_TRACE(std::string(type.name) + ", seed " + std::to_string(seed));
  ValueGenerator generator(
      seed * api::structs.size() + static_cast<uint64_t>(&type - api::structs.data()),
      seed % 2 == 0 ? ValueGenerator::Numbers::Any : ValueGenerator::Numbers::Small);
  FakeProgram program;
  const void* value = generator.make(type);
  const ByteBuffer bytes = program.encode(type, value);
  codec::Decoder decoder;
  const codec::Decoded decoded = decoder.decode(type, bytes.bytes());
  Comparison(program, seen).compare({type, value, nullptr}, decoded.value, 0);

  const codec::Json tree = codec::to_json(type, decoded);
  EXPECT_EQ(handles_in(tree), decoded.handles.size());
  EXPECT_TRUE(codec::Json::accept(codec::to_text(tree)));
  if (bytes.size() > 0) {
    EXPECT_THROW(decoder.decode(type, bytes.bytes().first(seed * 7919 % bytes.size())), Error);
  }
}

TEST(CodecProperties, EveryFieldOfEveryStructAndCommandRoundTrips) {
  std::set<const Field*> seen;
  for (const api::StructInfo& type : api::structs) {
    // Conditional fields and union members are reached only by some random values.
    const bool needs_luck = std::ranges::any_of(type.fields, [](const Field& field) {
      return field.condition != nullptr || field.data != nullptr || field.selector >= 0;
    });
    for (uint64_t seed = 0; seed < (needs_luck ? 20 * kSeeds : kSeeds) && !HasFailure(); ++seed) {
      round_trip(type, seed, seen);
    }
  }
  std::set<std::string> never_compared;
  for (const api::StructInfo& type : api::structs) {
    for (const Field& field : type.fields) {
      if (type.whole_member < 0 && !seen.contains(&field)) {
        never_compared.insert(std::string(type.name) + "." + field.name);
      }
    }
  }
  std::erase_if(never_compared, [](const std::string& name) {
    return name.starts_with("StdVideo") && name.find(".reserved") != std::string::npos;
  });
  const std::set<std::string> always_ignored{"StdVideoEncodeAV1PictureInfo.pBufferRemovalTimes",
                                             "VkDeviceCreateInfo.enabledLayerCount",
                                             "VkDeviceCreateInfo.ppEnabledLayerNames"};
  EXPECT_EQ(never_compared, always_ignored);
}

}  // namespace
}  // namespace vkreel::test

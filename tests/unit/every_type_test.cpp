// The rules on every type of handle, and the VUIDs of every command and struct.
#include <gmock/gmock.h>

#include <set>

#include "base/hash.h"
#include "replay/lifetime/model/vuids.h"
#include "tests/support/fake_run.h"
#include "tests/support/files.h"

namespace vkreel::test {
namespace {

using api::Command;
using api::HandleType;
using lifetime::FindingKind;
using testing::ElementsAre;
using testing::IsEmpty;

std::vector<Command> commands_that(const std::function<bool(const api::CommandInfo&)>& test) {
  std::vector<Command> found;
  for (size_t i = 0; i < api::kCommandCount; ++i) {
    if (api::commands[i].canonical == static_cast<Command>(i) && test(api::commands[i])) {
      found.push_back(static_cast<Command>(i));
    }
  }
  return found;
}

// Returns the VUIDs that the installed validation layer's library does not contain.
std::vector<std::string> unknown_to_the_layer(const std::set<std::string>& vuids) {
  const std::string library = read_file(VKREEL_VALIDATION_LIBRARY);
  std::set<std::string_view> known;
  for (size_t at = library.find("VUID-"); at != std::string::npos;
       at = library.find("VUID-", at + 1)) {
    known.insert(&library[at]);
  }
  std::vector<std::string> unknown;
  std::ranges::copy_if(vuids, std::back_inserter(unknown),
                       [&](const std::string& vuid) { return !known.contains(vuid); });
  return unknown;
}

// A validation layer of another version than the registry knows other VUIDs, and the layer's
// version is not pinned. So this pins the set of VUIDs that was looked up, and looks them up again
// when that set changes.
TEST(Vuids, AreThoseThatWereLookedUpInTheValidationLayer) {
  constexpr uint64_t kAllKnownToChromium156 = 15838084778523894938U;
  std::set<std::string> ours;
  for (const Command command : commands_that([](const auto&) { return true; })) {
    const lifetime::Vuids row = lifetime::vuids_of(command);
    for (const char* vuid :
         {row.pending, row.allocator_given, row.allocator_not_given, row.own, row.feature.vuid}) {
      ours.insert(vuid != nullptr ? vuid : "");
    }
    ours.insert(lifetime::valid_commands_vuid(command));
    ours.insert(api::describe(command).runs_shaders() ? lifetime::valid_descriptor_vuid(command)
                                                      : "");
  }
  // These structs are only ever outputs of the driver.
  const std::set<std::string_view> answers{"VkDisplayModePropertiesKHR",
                                           "VkDisplayPlanePropertiesKHR", "VkDisplayPropertiesKHR",
                                           "VkPhysicalDeviceGroupProperties"};
  for (const api::StructInfo& type : api::structs) {
    for (const api::Field& field : type.fields) {
      if (field.kind == api::Kind::Handle && !field.output && !answers.contains(type.name)) {
        ours.insert({lifetime::valid_handle_vuid(field), lifetime::same_parent_vuid(field)});
      }
    }
  }
  for (size_t function = 0; function < 5; ++function) {
    ours.insert(lifetime::valid_callback_vuid(function));
  }
  ours.erase("");
  EXPECT_GT(ours.size(), 1500U);
  uint64_t hash = 0;
  for (const std::string& vuid : ours) {
    hash = hash_of(text_bytes(vuid), hash);
  }
  EXPECT_EQ(hash, kAllKnownToChromium156)
      << "The VUIDs have changed. Take the new hash if the specification has these, which the "
         "installed layer does not know: "
      << testing::PrintToString(unknown_to_the_layer(ours));
}

// Makes calls from the API description alone, and leaves all other arguments null or zero.
class EveryType : public testing::TestWithParam<Command>, public FakeRun {
 protected:
  EveryType() {
    call(vkCreateInstance, args::vkCreateInstance{nullptr, nullptr, &instance_});
    call(vkCreateInstance, args::vkCreateInstance{nullptr, nullptr, &other_instance_});
    call(vkCreateDevice, args::vkCreateDevice{nullptr, nullptr, nullptr, &other_device_});
  }

  bool is_of_device() const { return api::describe(GetParam()).level == api::Level::Device; }
  void* parent() const { return is_of_device() ? static_cast<void*>(device) : instance_; }
  void* stranger() const {
    return is_of_device() ? static_cast<void*>(other_device_) : other_instance_;
  }

  // Returns whether the command takes an allocator.
  bool invoke(Command command, void* first, const api::Field& own, const void* value,
              const VkAllocationCallbacks* allocator) {
    const api::StructInfo& type = api::arguments_of(command);
    std::vector<uint64_t> arguments(type.size / sizeof(uint64_t) + 1);
    api::store(arguments.data(), first);
    api::store(api::address_of(own, static_cast<void*>(arguments.data())), value);
    bool takes_allocator = false;
    for (const api::Field& field : type.fields) {
      std::byte* location = api::address_of(field, static_cast<void*>(arguments.data()));
      if (field.kind == api::Kind::Allocator) {
        api::store(location, allocator);
        takes_allocator = true;
      } else if (own.length.sibling >= 0 && &field == &type.fields[own.length.sibling]) {
        api::store<uint32_t>(location, 1);
      }
    }
    call(command, type, arguments.data(), 0);
    return takes_allocator;
  }

  void* make(const VkAllocationCallbacks* allocator = nullptr) {
    const uint16_t type = api::destroyed_by(GetParam())->type;
    void* handle = fresh<void*>();
    if (static_cast<HandleType>(type) == HandleType::VkPipelineBinaryKHR) {
      VkPipelineBinaryHandlesInfoKHR out{
          {}, nullptr, 1, reinterpret_cast<VkPipelineBinaryKHR*>(&handle)};
      call(vkCreatePipelineBinariesKHR,
           args::vkCreatePipelineBinariesKHR{device, nullptr, allocator, &out});
      return handle;
    }
    const Command creator =
        commands_that([&](const api::CommandInfo& info) {
          const api::Field& last = api::structs[info.arguments].fields.back();
          return info.creates && last.kind == api::Kind::Handle && last.type == type;
        }).at(0);
    takes_allocator_ =
        invoke(creator, parent(), api::arguments_of(creator).fields.back(), &handle, allocator);
    return handle;
  }

  // The kinds of finding that a destroy gives.
  std::vector<FindingKind> destroy(void* first, void* handle,
                                   const VkAllocationCallbacks* allocator = nullptr) {
    every_finding.clear();
    invoke(GetParam(), first, *api::destroyed_by(GetParam()), handle, allocator);
    const char* feature = lifetime::vuids_of(GetParam()).feature.vuid;
    std::vector<FindingKind> kinds;
    for (const lifetime::Finding& finding : every_finding) {
      if (feature == nullptr || finding.vuid != feature) {
        kinds.push_back(finding.kind);
      }
    }
    return kinds;
  }

  VkInstance instance_ = fresh<VkInstance>();
  VkInstance other_instance_ = fresh<VkInstance>();
  VkDevice other_device_ = fresh<VkDevice>();
  bool takes_allocator_ = true;
};

TEST_P(EveryType, HasTheRulesAboutHandlesAllocatorsAndLeaks) {
  checks_nulls = true;
  const VkAllocationCallbacks heap{api::make_handle<void*>(1)};
  void* once = make(&heap);
  EXPECT_THAT(destroy(parent(), once, &heap), IsEmpty());
  EXPECT_THAT(destroy(parent(), once), ElementsAre(FindingKind::DoubleDestroy));
  EXPECT_THAT(destroy(stranger(), make()), ElementsAre(FindingKind::WrongParent));
  EXPECT_THAT(destroy(nullptr, make()), ElementsAre(FindingKind::NullHandle));
  EXPECT_EQ(destroy(parent(), nullptr).empty(),
            api::destroyed_by(GetParam())->validity == api::Validity::Optional);
  if (takes_allocator_) {
    EXPECT_THAT(destroy(parent(), make(&heap)), ElementsAre(FindingKind::AllocatorMismatch));
    EXPECT_THAT(destroy(parent(), make(), &heap), ElementsAre(FindingKind::AllocatorMismatch));
  }

  void* leaked = make();
  every_finding.clear();
  call(vkDestroyDevice, args::vkDestroyDevice{device, nullptr});
  call(vkDestroyInstance, args::vkDestroyInstance{instance_, nullptr});
  ASSERT_EQ(every_finding.size(), 1U);
  EXPECT_EQ(every_finding[0].kind, FindingKind::Leak);
  EXPECT_EQ(every_finding[0].object.id, codec::id_of(leaked));
}

// Pools' children, devices and instances have cases of their own in tests/lifetimes.
INSTANTIATE_TEST_SUITE_P(Destroy, EveryType,
                         testing::ValuesIn(commands_that([](const api::CommandInfo& each) {
                           return each.destroyed_field == 1;
                         })),
                         [](const auto& each) {
                           return std::string(api::describe(each.param).name);
                         });

}  // namespace
}  // namespace vkreel::test

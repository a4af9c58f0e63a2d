// The layer's lookups take no lock. Whatever another thread does meanwhile, none may give another
// handle's object.
#include "capture_layer/object_table.h"

#include <gmock/gmock.h>

#include <random>

#include "tests/support/interleaving.h"

namespace vkreel::test {
namespace {

constexpr auto kSampler = api::HandleType::VkSampler;

// The map has so many keys that some hash to the same slot.
struct CrowdedMap {
  CrowdedMap() {
    std::mt19937_64 random(1);
    for (layer::HandleKey& key : keys) {
      key = {random() % 400, static_cast<uint32_t>(random())};
      map.assign(key, &key);
    }
  }

  std::array<layer::HandleKey, 2000> keys;  // Each is its own value.
  layer::HandleMap<layer::HandleKey> map;
};

// Destroys enough objects for the storage of earlier ones to be reused, and then uses all of it.
void reuse_storage(layer::ObjectTable& objects) {
  std::vector<layer::Object*> others;
  for (uint64_t handle = 1000; handle < 2000; ++handle) {
    others.push_back(&objects.create(nullptr, kSampler, handle, nullptr));
  }
  for (layer::Object* other : others) {
    objects.destroy(*other);
  }
  for (uint64_t handle = 2000; handle < 3000; ++handle) {
    objects.create(nullptr, kSampler, handle, nullptr);
  }
}

// Runs the trial for instruction 1, 2 and so on, until it reports that there was no such
// instruction.
void at_each_instruction(const std::function<bool(int moment)>& trial) {
  int moment = 0;
  for (bool goes_on = true; goes_on;) {
    SCOPED_TRACE(++moment);
    goes_on = trial(moment);
  }
  EXPECT_GT(moment, 10);
}

TEST(HandleMap, GivesNoOtherKeysValueAtAnyInstructionOfAWriter) {
  CrowdedMap crowd;
  size_t found = 0;
  size_t wrong = 0;
  const auto read_all = [&] {
    for (const layer::HandleKey& key : crowd.keys) {
      const layer::HandleKey* value = crowd.map.try_find(key);
      found += value == &key ? 1 : 0;
      wrong += value != &key && value != nullptr ? 1 : 0;
    }
    return true;
  };
  for (layer::HandleKey& key : std::span(crowd.keys).first(30)) {
    step_through(
        [&] {
          crowd.map.erase(key, &key);
          crowd.map.assign(key, &key);
        },
        read_all);
  }
  EXPECT_GT(found, 1'000'000U);
  EXPECT_EQ(wrong, 0U);
}

TEST(HandleMap, GivesNoOtherKeysValueIfEntriesMoveAtAnyInstructionOfAReader) {
  layer::HandleMap<layer::HandleKey> map;
  layer::HandleKey first{1, 0};
  layer::HandleKey second{1, 0};
  // The second key hashes to the first key's slot, and moves into it when the first is erased.
  map.assign(first, &first);
  for (bool collides = false; !collides;) {
    ++second.handle;
    map.assign(second, &second);
    collides = map.try_find(second) == nullptr;
    map.erase(second, &second);
  }

  for (const layer::HandleKey& key : {first, second}) {
    at_each_instruction([&](int moment) {
      map.erase(second, &second);
      map.assign(first, &first);
      map.assign(second, &second);
      const layer::HandleKey* value = nullptr;
      const bool happened = interrupt_at(
          moment, [&] { value = map.try_find(key); }, [&] { map.erase(first, &first); });
      EXPECT_TRUE(value == nullptr || *value == key);
      return happened;
    });
  }
}

TEST(ObjectTable, ADestroyedHandleIsNotLiveIfItsStorageIsReusedAtAnyInstruction) {
  at_each_instruction([](int moment) {
    layer::ObjectTable objects;
    layer::Object& object = objects.create(nullptr, kSampler, 7, nullptr);
    const layer::HandleKey key = object.key;
    objects.destroy(object);
    const layer::Object* found = nullptr;
    const bool happened = interrupt_at(
        moment, [&] { found = objects.find_live(key); }, [&] { reuse_storage(objects); });
    EXPECT_EQ(found, nullptr);
    return happened;
  });
}

TEST(ObjectTable, WhatALateUseHasFoundStaysThatHandles) {
  layer::ObjectTable objects;
  const ObjectId id = objects.destroy(objects.create(nullptr, kSampler, 7, nullptr));
  const layer::Object* found = objects.find(nullptr, kSampler, 7);
  reuse_storage(objects);
  ASSERT_NE(found, nullptr);
  EXPECT_EQ(found->id, id);
  EXPECT_FALSE(found->alive);

  layer::Object& again = objects.create(nullptr, kSampler, 7, nullptr);
  EXPECT_EQ(objects.find(nullptr, kSampler, 7), &again);
  const ObjectId newer = objects.destroy(again);
  EXPECT_EQ(objects.find(nullptr, kSampler, 7)->id, newer);
}

}  // namespace
}  // namespace vkreel::test

#include "capture_layer/object_table.h"

#include <algorithm>
#include <utility>

#include "base/error.h"

namespace vkreel::layer {
namespace {

using api::HandleType;

constexpr size_t kRecentlyDestroyed = 256;
constexpr size_t kRememberedHandles = 65536;

// The bits of a key's space that must match.
constexpr uint32_t kSameDevice = UINT32_MAX;
constexpr uint32_t kAnyDevice = 0xFF;

void attach(Object& child, Object* parent) {
  if (parent == nullptr || !parent->alive) {
    return;
  }
  child.parent = parent;
  child.next_sibling = std::exchange(parent->first_child, &child);
  if (child.next_sibling != nullptr) {
    child.next_sibling->previous_sibling = &child;
  }
}

void detach(Object& child) {
  if (child.parent == nullptr) {
    return;
  }
  (child.previous_sibling != nullptr ? child.previous_sibling->next_sibling
                                     : child.parent->first_child) = child.next_sibling;
  if (child.next_sibling != nullptr) {
    child.next_sibling->previous_sibling = child.previous_sibling;
  }
  child.parent = child.previous_sibling = child.next_sibling = nullptr;
}

}  // namespace

Object* ObjectTable::search(HandleKey key, HandleType type) {
  if (Object* object = live_.find(key)) {
    return object;
  }
  const std::scoped_lock lock(mutex_);
  if (const auto known = tombstones_.find(key); known != tombstones_.end()) {
    return known->second;
  }
  ObjectId id = last_destroyed(key, kRecentlyDestroyed, kSameDevice);
  // A program may wrongly pass one device's object to another.
  for (uint32_t index = 1; id == 0 && index <= dispatch_count(); ++index) {
    if (Object* object = live_.find(make_key(index, type, key.handle))) {
      return object;
    }
  }
  for (const uint32_t space_mask : {kSameDevice, kAnyDevice}) {
    id = id != 0 ? id : last_destroyed(key, kRememberedHandles, space_mask);
  }
  if (id == 0) {
    return nullptr;
  }
  // The tombstone is kept, as one late use is likely to be followed by others.
  return tombstones_[key] = &storage_.emplace_back(
             Object{.id = id, .type = type, .alive = false, .key = key, .details = {}});
}

// 0 if none of the most recently destroyed objects had that handle.
ObjectId ObjectTable::last_destroyed(HandleKey key, size_t most_entries,
                                     uint32_t space_mask) const {
  for (size_t age = 1; age <= std::min(most_entries, destroyed_handles_.size()); ++age) {
    const DestroyedHandle& destroyed =
        destroyed_handles_[oldest_destroyed_ - age +
                           (age > oldest_destroyed_ ? destroyed_handles_.size() : 0)];
    if (destroyed.handle == key.handle && ((destroyed.space ^ key.space) & space_mask) == 0) {
      return destroyed.id;
    }
  }
  return 0;
}

Object& ObjectTable::create(const Dispatch* dispatch, HandleType type, uint64_t handle,
                            Object* parent) {
  const HandleKey key = key_in(dispatch, type, handle);
  const std::scoped_lock lock(mutex_);
  Object& object = add(key, type, parent);
  if (Object* oldest = live_.find(key)) {
    object.next_duplicate = std::exchange(oldest->next_duplicate, &object);
  } else {
    live_.assign(key, &object);
  }
  return object;
}

ObjectTable::Retrieved ObjectTable::retrieve(const Dispatch* dispatch, HandleType type,
                                             uint64_t handle, Object* parent) {
  const HandleKey key = key_in(dispatch, type, handle);
  const std::scoped_lock lock(mutex_);
  Object* known = live_.find(key);
  if (type == HandleType::VkImage && parent != nullptr) {
    // A new swapchain may reuse the handles of a retired one that is not yet destroyed.
    for (known = parent->first_child; known != nullptr && known->key != key;) {
      known = known->next_sibling;
    }
  }
  if (known != nullptr) {
    return {*known, false};
  }
  Object& object = add(key, type, parent);
  live_.assign(key, &object);
  return {object, true};
}

Object& ObjectTable::add(HandleKey key, HandleType type, Object* parent) {
  if (last_id_ == kUnknownObject - 1) {
    throw Error("the program has created more objects than a trace can number");
  }
  const bool reuses = free_objects_.size() > kRecentlyDestroyed;
  Object& object = reuses ? *free_objects_.front() : storage_.emplace_back();
  if (reuses) {
    free_objects_.pop_front();
  }
  object = {.id = ++last_id_, .type = type, .alive = true, .key = key, .details = {}};
  attach(object, parent);
  return object;
}

ObjectId ObjectTable::destroy(Object& object) {
  const std::scoped_lock lock(mutex_);
  Object& retiring = object.next_duplicate != nullptr ? *object.next_duplicate : object;
  const ObjectId id = retiring.id;
  if (retiring.alive) {
    retire(retiring);
  }
  return id;
}

void ObjectTable::destroy_children(Object& parent) {
  const std::scoped_lock lock(mutex_);
  while (parent.first_child != nullptr) {
    retire(*parent.first_child);
  }
}

void ObjectTable::retire(Object& object) {
  while (object.first_child != nullptr) {
    retire(*object.first_child);
  }
  detach(object);
  // The oldest comes first in the list of duplicates; the rest follow, newest first.
  Object* oldest = live_.find(object.key);
  if (oldest == &object && object.next_duplicate != nullptr) {
    live_.assign(object.key, object.next_duplicate);
  } else if (oldest == &object) {
    live_.erase(object.key, &object);
  }
  for (Object* duplicate = oldest; duplicate != nullptr; duplicate = duplicate->next_duplicate) {
    if (duplicate->next_duplicate == &object) {
      duplicate->next_duplicate = object.next_duplicate;
      break;
    }
  }
  object.next_duplicate = nullptr;
  object.alive = false;
  object.details.reset();
  const DestroyedHandle destroyed{object.key.handle, object.key.space, object.id};
  if (destroyed_handles_.size() < kRememberedHandles) {
    destroyed_handles_.push_back(destroyed);
  } else {
    destroyed_handles_[std::exchange(oldest_destroyed_,
                                     (oldest_destroyed_ + 1) % kRememberedHandles)] = destroyed;
  }
  tombstones_.erase(object.key);
  free_objects_.push_back(&object);
}

}  // namespace vkreel::layer

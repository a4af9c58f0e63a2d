#include "capture_layer/objects.h"

#include <utility>

#include "trace_format/support/error.h"

namespace vkreel::layer {
namespace {

using api::HandleType;

constexpr size_t kDestroyedInTable = 256;
constexpr size_t kGraves = 65536;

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

Object* Objects::search(HandleKey key, HandleType type) {
  Object* object = by_handle_.find(key);
  // A program may wrongly pass one device's object to another.
  for (uint32_t index = 1; object == nullptr && index <= scope_count(); ++index) {
    object = by_handle_.find(make_key(index, type, key.handle));
  }
  return object != nullptr ? object : recall(key, type);
}

// It goes back into the table, as one late use is likely to be followed by others.
Object* Objects::recall(HandleKey key, HandleType type) {
  const std::scoped_lock lock(mutex_);
  if (Object* known = by_handle_.find(key)) {
    return known;
  }
  ObjectId id = 0;
  for (size_t age = 1; age <= graves_.size(); ++age) {
    const Grave& grave = graves_[oldest_grave_ - age + (age > oldest_grave_ ? graves_.size() : 0)];
    if (grave.handle == key.handle && grave.space == key.space) {
      id = grave.id;
      break;
    }
    if (grave.handle == key.handle && id == 0 && static_cast<HandleType>(grave.space) == type) {
      id = grave.id;  // Another device's.
    }
  }
  if (id == 0) {
    return nullptr;
  }
  Object& object = allocate();
  object = {.id = id, .type = type, .alive = false, .key = key, .details = {}};
  by_handle_.assign(key, &object);
  keep_destroyed(object);
  return &object;
}

Object& Objects::allocate() {
  if (free_.empty()) {
    return storage_.emplace_back();
  }
  Object& object = *free_.back();
  free_.pop_back();
  return object;
}

Object& Objects::create(const Scope* scope, HandleType type, uint64_t handle, Object* parent) {
  const HandleKey key = key_in(scope, type, handle);
  const std::scoped_lock lock(mutex_);
  Object& object = add(key, type, parent);
  Object* oldest = by_handle_.find(key);
  if (oldest != nullptr && oldest->alive) {
    object.newer_twin = std::exchange(oldest->newer_twin, &object);
  } else {
    by_handle_.assign(key, &object);
  }
  return object;
}

Objects::Retrieved Objects::retrieve(const Scope* scope, HandleType type, uint64_t handle,
                                     Object* parent) {
  const HandleKey key = key_in(scope, type, handle);
  const std::scoped_lock lock(mutex_);
  Object* known = by_handle_.find(key);
  if (type == HandleType::VkImage && parent != nullptr) {
    // A new swapchain may reuse the handles of a retired one that is not yet destroyed.
    for (known = parent->first_child; known != nullptr && known->key != key;) {
      known = known->next_sibling;
    }
  }
  if (known != nullptr && known->alive) {
    return {*known, false};
  }
  Object& object = add(key, type, parent);
  by_handle_.assign(key, &object);
  return {object, true};
}

Object& Objects::add(HandleKey key, HandleType type, Object* parent) {
  if (last_id_ == kUnknownObject - 1) {
    throw Error("the program has created more objects than a trace can number");
  }
  Object& object = allocate();
  object = {.id = ++last_id_, .type = type, .alive = true, .key = key, .details = {}};
  attach(object, parent);
  return object;
}

ObjectId Objects::destroy(Object& object) {
  const std::scoped_lock lock(mutex_);
  Object& ending = object.newer_twin != nullptr ? *object.newer_twin : object;
  const ObjectId id = ending.id;
  if (ending.alive) {
    end(ending);
  }
  return id;
}

void Objects::destroy_children(Object& parent) {
  const std::scoped_lock lock(mutex_);
  while (parent.first_child != nullptr) {
    end(*parent.first_child);
  }
}

void Objects::end(Object& object) {
  while (object.first_child != nullptr) {
    end(*object.first_child);
  }
  detach(object);
  // The oldest comes first in the list of twins; the rest follow, newest first.
  Object* oldest = by_handle_.find(object.key);
  if (oldest == &object && object.newer_twin != nullptr) {
    by_handle_.assign(object.key, object.newer_twin);
  }
  for (Object* twin = oldest; twin != nullptr; twin = twin->newer_twin) {
    if (twin->newer_twin == &object) {
      twin->newer_twin = object.newer_twin;
      break;
    }
  }
  object.newer_twin = nullptr;
  object.alive = false;
  object.details.reset();
  const Grave grave{object.key.handle, object.key.space, object.id};
  if (graves_.size() < kGraves) {
    graves_.push_back(grave);
  } else {
    graves_[std::exchange(oldest_grave_, (oldest_grave_ + 1) % kGraves)] = grave;
  }
  keep_destroyed(object);
}

void Objects::keep_destroyed(Object& object) {
  destroyed_.push_back(&object);
  if (destroyed_.size() <= kDestroyedInTable) {
    return;
  }
  Object* oldest = destroyed_.front();
  destroyed_.pop_front();
  by_handle_.erase(oldest->key, oldest);
  free_.push_back(oldest);
}

}  // namespace vkreel::layer

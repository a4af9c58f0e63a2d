// Gives each creation its own id, although the program keeps the driver's handles, which a driver
// may reuse at once or even hand out twice.
//
// Where one handle stands for several live objects (duplicates), uses name the oldest and a destroy
// takes the newest. So the object that uses name lives for as long as the handle does.
//
// The storage of a destroyed object is reused, so a lookup never reads an Object to learn which
// handle it belongs to, or whether it is alive. The hash table alone says so: it holds only live
// objects.
#pragma once

#include <deque>
#include <map>
#include <mutex>

#include "capture_layer/dispatch.h"
#include "capture_layer/handle_map.h"
#include "trace_format/ids.h"

namespace vkreel::layer {

struct Object {
  ObjectId id = 0;
  api::HandleType type{};
  bool alive = false;
  HandleKey key;

  // What the layer must remember, if anything. details.h gives each handle type's struct.
  std::shared_ptr<void> details;

  Object* next_duplicate = nullptr;
  Object* parent = nullptr;
  Object* first_child = nullptr;
  Object* previous_sibling = nullptr;
  Object* next_sibling = nullptr;
};

template <typename Details>
[[gnu::always_inline]] inline Details* details_of(const Object* object) {
  return static_cast<Details*>(object != nullptr ? object->details.get() : nullptr);
}

[[gnu::always_inline]] inline HandleKey make_key(uint32_t dispatch_index, api::HandleType type,
                                                 uint64_t handle) {
  return {handle, dispatch_index << 8U | static_cast<uint32_t>(type)};
}

// Only dispatchable handles are unique across devices.
[[gnu::always_inline]] inline HandleKey key_in(const Dispatch* dispatch, api::HandleType type,
                                               uint64_t handle) {
  using enum api::HandleType;
  if (dispatch == nullptr || type == Unknown || type == VkCommandBuffer || type == VkDevice ||
      type == VkQueue || type == VkPhysicalDevice || type == VkInstance) {
    return make_key(0, type, handle);
  }
  const bool of_device = api::handles[static_cast<size_t>(type)].belongs_to_device;
  return make_key(of_device ? dispatch->index : dispatch->instance->index, type, handle);
}

class ObjectTable {
 public:
  // Takes no lock to find a live object. For a recently destroyed one it gives a tombstone, so that
  // the trace can say which object a late use meant.
  [[gnu::always_inline]] Object* find(const Dispatch* dispatch, api::HandleType type,
                                      uint64_t handle) {
    const HandleKey key = key_in(dispatch, type, handle);
    Object* object = live_.try_find(key);
    return object != nullptr ? object : search(key, type);
  }

  [[gnu::always_inline]] const Object* find_live(HandleKey key) const {
    if (const Object* object = live_.try_find(key)) [[likely]] {
      return object;
    }
    return live_.find(key);
  }

  Object& create(const Dispatch* dispatch, api::HandleType type, uint64_t handle, Object* parent);

  // For handles that are looked up rather than created: asking twice gives the same object.
  struct Retrieved {
    Object& object;
    bool is_new;
  };
  Retrieved retrieve(const Dispatch* dispatch, api::HandleType type, uint64_t handle,
                     Object* parent);

  // Retires the object, or its newest duplicate, and all that it owns. Returns the retired id.
  ObjectId destroy(Object& object);
  void destroy_children(Object& parent);

 private:
  struct DestroyedHandle {
    uint64_t handle;
    uint32_t space;
    ObjectId id;
  };

  Object* search(HandleKey key, api::HandleType type);
  ObjectId last_destroyed(HandleKey key, size_t most_entries, uint32_t space_mask) const;
  Object& add(HandleKey key, api::HandleType type, Object* parent);
  void retire(Object& object);

  HandleMap<Object> live_;
  std::mutex mutex_;
  std::deque<Object> storage_;  // Never shrinks, so a stale pointer stays harmless.
  // Oldest first. The last few are not reused yet, since a faulty program may destroy an object
  // that a call on another thread has just found.
  std::deque<Object*> free_objects_;
  std::vector<DestroyedHandle> destroyed_handles_;  // A ring, searched when `live_` lacks a handle.
  size_t oldest_destroyed_ = 0;
  // For the handles that were used after their destruction. A tombstone's storage is never reused.
  std::map<HandleKey, Object*> tombstones_;
  ObjectId last_id_ = 0;
};

}  // namespace vkreel::layer

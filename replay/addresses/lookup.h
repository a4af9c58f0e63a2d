#pragma once

namespace vkreel::addresses {

// A trace may name any object or id, so a missing one reads as a default value.
template <typename Map>
const typename Map::mapped_type& find_or_empty(const Map& map, typename Map::key_type key) {
  static const typename Map::mapped_type empty{};
  const auto found = map.find(key);
  return found != map.end() ? found->second : empty;
}

}  // namespace vkreel::addresses

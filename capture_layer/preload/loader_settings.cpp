#include "capture_layer/preload/loader_settings.h"

#include <strings.h>

#include <nlohmann/json.hpp>

namespace vkreel::preload {
namespace {

using Json = nlohmann::ordered_json;

// The loader's parser ignores the case of keys.
Json* member(Json& object, const char* key) {
  for (auto each = object.begin(); object.is_object() && each != object.end(); ++each) {
    if (strcasecmp(each.key().c_str(), key) == 0) {
      return &*each;
    }
  }
  return nullptr;
}

void put_first(Json& settings, const Json& layer) {
  if (Json* layers = member(settings, "layers")) {
    // Where an entry's name is not that in its manifest, loader 1.4.309 drops the entry before it
    // too. So each entry gets a spare one to drop.
    for (size_t spare = layers->size(); spare > 0; --spare) {
      const std::string name = "VK_LAYER_VKREEL_spare_" + std::to_string(spare);
      layers->insert(layers->begin(), Json{{"name", name}, {"path", ""}, {"control", "off"}});
    }
    layers->insert(layers->begin(), layer);
  } else if (settings.is_object()) {
    // Settings that only choose drivers or logging leave the layers to the usual search.
    settings["layers"] = Json::array({layer, {{"control", "unordered_layer_location"}}});
  }
}

}  // namespace

std::string with_layer_first(std::istream& settings, const std::string& name,
                             const std::string& manifest) {
  Json file;
  settings >> file;  // Like the loader, this ignores whatever follows the value.
  const Json layer{{"name", name}, {"path", manifest}, {"control", "on"}};
  if (Json* by_program = member(file, "settings_array")) {
    for (Json& each : *by_program) {
      put_first(each, layer);
    }
  } else if (Json* global = member(file, "settings")) {
    put_first(*global, layer);
  }
  return file.dump();
}

}  // namespace vkreel::preload

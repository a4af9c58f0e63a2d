// A kind of JSON file that vkreel writes, and reads back perhaps edited or from a later release.
#pragma once

#include "replay/export/json_struct.h"

namespace vkreel::regression {

using codec::Json;

struct FileFormat {
  // Checks the format, and passes the document to `convert`. Throws UsageError for a later version.
  // Any other failure, one of `convert` included, is an Error that names the file.
  void read(const std::filesystem::path& path, const std::function<void(Json&)>& convert) const {
    codec::read_json_file(path, std::string("a ") + name + " file", [&](Json& document) {
      if (!document.is_object() || document["format"] != name) {
        throw Error("its \"format\" is another");
      }
      unsigned found = 0;
      codec::read_member(document, "version", found);
      if (found > version) {
        throw UsageError(path.string() + " has format version " + std::to_string(found) +
                         ", which is newer than this vkreel; upgrade it");
      }
      convert(document);
    });
  }

  const char* name;  // This and the version are the file's first two keys.
  unsigned version;
};

}  // namespace vkreel::regression

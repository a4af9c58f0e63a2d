// JSON files of ours that come back, perhaps edited, cut short, or from a later release.
#pragma once

#include "ui/cli/terminal.h"

namespace vkreel::regression {

using cli::Json;

// The example's "format" and "version" must fit. Each of its keys must be there, with a value of
// its type; a null allows any. An array's first item stands for all. A key that ends in ? may have
// null for its value. Throws UsageError for a later version, and otherwise Error.
// `migrate` gives a document of an earlier version the keys that it lacks.
Json read_document(const std::filesystem::path& path, std::string_view example,
                   void (*migrate)(Json&) = nullptr);

}  // namespace vkreel::regression

// A finding in the JSON form that `check --json` prints and that results files store.
#pragma once

#include "replay/export/json_struct.h"
#include "replay/lifetime/report/finding_report.h"

namespace vkreel::lifetime {

VKREEL_JSON_DECLARE(Symbol);  // Without its directory.
VKREEL_JSON_DECLARE(FindingReport::Object);
VKREEL_JSON_DECLARE(FindingReport);  // Without its identity.

}  // namespace vkreel::lifetime

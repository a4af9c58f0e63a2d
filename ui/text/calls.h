// Calls and their arguments on one line. A trace's strings are not escaped here.
#pragma once

#include "trace_format/codec/json.h"
#include "trace_format/container/trace.h"

namespace vkreel::ui {

using codec::Json;

bool is_handle(const Json& value);

// These take what codec::to_json gives.
std::string value_text(const Json& value);
std::string arguments_text(const Json& arguments);

std::string unfinished_text(const trace::UnfinishedCall& call);

}  // namespace vkreel::ui

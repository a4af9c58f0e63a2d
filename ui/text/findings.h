// A finding as text, for the terminal, reports and the clipboard.
#pragma once

#include "replay/lifetime/report/finding_report.h"

namespace vkreel::ui {

enum class Style : uint8_t { Bold = 1, Faint = 2, Red = 31, Green = 32, Yellow = 33 };
using Styler = std::string (*)(Style, std::string_view);

inline std::string unstyled(Style /*style*/, std::string_view text) { return std::string(text); }

// Printable lines. The number counts from 1, in the order in which `check` lists the findings.
std::string finding_text(const lifetime::FindingReport& finding, size_t number,
                         Styler styled = unstyled);

}  // namespace vkreel::ui

// Opens a stack's frame in the user's editor.
#pragma once

#include <QStringList>

#include "ui/timeline/panels/property_tree.h"

namespace vkreel::timeline {

inline constexpr const char* kEditorSetting = "editor";

// In the command, %f is the file and %l the line. One with neither gets them in the way that its
// editor takes them, and a terminal if it needs one. No shell sees the result.
QStringList editor_command(const QString& command, const SourceLocation& place);

// With the command from the settings, or else $VISUAL or $EDITOR, or else the desktop's choice.
// Says what it did. Throws Error if the file is not here, or the editor does not start.
QString open_in_editor(const SourceLocation& place);

}  // namespace vkreel::timeline

// Opens a source location in the user's editor.
#pragma once

#include <QStringList>

#include "ui/timeline/panels/property_tree.h"

namespace vkreel::timeline {

inline constexpr const char* kEditorSetting = "editor";

// In the command, %f is the file and %l the line. A command without %f gets the arguments that its
// editor takes, and a terminal if the editor needs one. The result is run without a shell.
QStringList editor_command(const QString& command, const SourceLocation& location);

// Uses the command from the settings, or else $VISUAL or $EDITOR, or else the desktop's choice.
// Returns a status message. Throws Error if the file is not here, or the editor does not start.
QString open_in_editor(const SourceLocation& location);

}  // namespace vkreel::timeline

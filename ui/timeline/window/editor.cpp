#include "ui/timeline/window/editor.h"

#include <QDesktopServices>
#include <QFileInfo>
#include <QMimeDatabase>
#include <QProcess>
#include <QSettings>
#include <QStandardPaths>
#include <QUrl>

#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {
namespace {

struct EditorSyntax {
  const char* names;
  const char* arguments;
  bool needs_terminal;
};

constexpr auto kEditorSyntaxes = std::to_array<EditorSyntax>({
    {"code code-insiders code-oss codium", "--goto %f:%l", false},
    {"qtcreator", "-client %f:%l", false},
    {"subl sublime_text zed zeditor kdevelop", "%f:%l", false},
    {"clion kate kwrite geany", "--line %l %f", false},
    {"emacs emacsclient gedit gnome-text-editor gvim pluma xed", "+%l %f", false},
    {"editor hx joe kak mcedit micro nano nvim vi vim", "+%l %f", true},
});

QStringList terminal_command() {
  for (const QString& name : {qEnvironmentVariable("TERMINAL"), QString("x-terminal-emulator"),
                              QString("konsole"), QString("gnome-terminal"), QString("xterm")}) {
    if (!name.isEmpty() && !QStandardPaths::findExecutable(name).isEmpty()) {
      return {name, name.endsWith("gnome-terminal") ? "--" : "-e"};
    }
  }
  throw Error(
      "the editor needs a terminal, and none was found; set TERMINAL, or choose another in File > "
      "Editor");
}

}  // namespace

QStringList editor_command(const QString& command, const SourceLocation& location) {
  QStringList words = QProcess::splitCommand(command);
  if (!words.isEmpty() && !command.contains("%f")) {
    const QString name = QFileInfo(words[0]).fileName();
    const auto* syntax = std::ranges::find_if(kEditorSyntaxes, [&](const EditorSyntax& each) {
      return QString(each.names).split(' ').contains(name);
    });
    const EditorSyntax known =
        syntax != kEditorSyntaxes.end() ? *syntax : EditorSyntax{"", "%f", false};
    const bool needs_terminal =
        known.needs_terminal || words.contains("-nw") || words.contains("-t");
    words = (needs_terminal ? terminal_command() : QStringList()) + words +
            QString(known.arguments).split(' ');
  }
  for (QString& word : words) {
    // The file is substituted last, since its name may contain %l.
    word.replace("%l", QString::number(location.line))
        .replace("%f", qt_path(std::filesystem::absolute(location.file)));
  }
  return words;
}

QString open_in_editor(const SourceLocation& location) {
  const QFileInfo file(qt_path(location.file));
  if (!file.isFile()) {
    throw Error(location.file.string() + " is not on this machine");
  }
  for (const QString& command : {QSettings().value(kEditorSetting).toString(),
                                 qEnvironmentVariable("VISUAL"), qEnvironmentVariable("EDITOR")}) {
    if (const QStringList words = editor_command(command, location); !words.isEmpty()) {
      if (!QProcess::startDetached(words[0], words.mid(1))) {
        throw Error("cannot run the editor " + words[0].toStdString() +
                    "; choose another in File > Editor");
      }
      return "Opened in " + display_text(words[0].toStdString());
    }
  }
  // The desktop would run a script or a launcher, and the path comes from a program's files.
  const QMimeType type = QMimeDatabase().mimeTypeForFile(file);
  if (file.isExecutable() || !type.name().startsWith("text/") ||
      !QDesktopServices::openUrl(QUrl::fromLocalFile(file.absoluteFilePath()))) {
    throw Error("no editor is set; choose one in File > Editor");
  }
  return "Asked the desktop to open it. To go to the very line, choose an editor in File > Editor.";
}

}  // namespace vkreel::timeline

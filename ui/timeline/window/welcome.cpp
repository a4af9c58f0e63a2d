#include "ui/timeline/window/welcome.h"

#include <QBoxLayout>
#include <QFileInfo>
#include <QFontDatabase>
#include <QLabel>
#include <QPushButton>
#include <QSettings>

#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {

QStringList recent_files() { return QSettings().value("recent").toStringList(); }

void add_recent_file(const QString& path) {
  constexpr qsizetype kMostRecent = 10;
  QStringList files = recent_files();
  files.prepend(QFileInfo(path).absoluteFilePath());
  files.removeDuplicates();
  QSettings().setValue("recent", files.mid(0, kMostRecent));
}

QWidget* make_welcome(QAction* open, QAction* record,
                      const std::function<void(const QString&)>& open_recent) {
  auto* page = new QWidget;
  page->setObjectName("Welcome");
  auto* column = new QVBoxLayout(page);
  const auto add_text = [&](const QString& text, QPalette::ColorRole role) {
    QLabel* label = plain_label(text);
    label->setForegroundRole(role);
    label->setAlignment(Qt::AlignCenter);
    column->addWidget(label);
    return label;
  };
  const int line = page->fontMetrics().height();
  column->addStretch(2);
  QFont large = page->font();
  large.setPointSizeF(large.pointSizeF() * 2);
  add_text("Open a trace, or record one", QPalette::WindowText)->setFont(large);
  add_text(
      "vkreel shows when each Vulkan object lived, which work used it, and where that went wrong.",
      QPalette::PlaceholderText);
  column->addSpacing(line);

  auto* buttons = new QHBoxLayout;
  buttons->addStretch();
  for (QAction* action : {open, record}) {
    auto* button = new QPushButton(action->text().remove('&'));
    button->setMinimumSize(10 * line, 2 * line + 4);
    QObject::connect(button, &QPushButton::clicked, action, &QAction::trigger);
    buttons->addWidget(button);
  }
  buttons->addStretch();
  column->addLayout(buttons);
  column->addSpacing(line);
  add_text("You can also drop a .vkreel file on this window, or record from a terminal:",
           QPalette::PlaceholderText);
  QLabel* command = add_text("vkreel record -o game.vkreel -- ./game", QPalette::WindowText);
  command->setFont(QFontDatabase::systemFont(QFontDatabase::FixedFont));
  command->setTextInteractionFlags(Qt::TextSelectableByMouse);

  const QStringList recent = recent_files().mid(0, 5);
  if (!recent.isEmpty()) {
    column->addSpacing(line);
    add_text("Recent", QPalette::PlaceholderText);
  }
  for (const QString& path : recent) {
    auto* button = new QPushButton(as_menu_text(page->fontMetrics().elidedText(
        display_text(path.toStdString()), Qt::ElideLeft, 36 * line)));
    button->setFlat(true);
    button->setCursor(Qt::PointingHandCursor);
    QObject::connect(button, &QPushButton::clicked, page,
                     [open_recent, path] { open_recent(path); });
    column->addWidget(button, 0, Qt::AlignCenter);
  }
  column->addStretch(3);
  return page;
}

}  // namespace vkreel::timeline

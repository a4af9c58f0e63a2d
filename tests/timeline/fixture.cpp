#include "tests/timeline/fixture.h"

#include <QAbstractButton>
#include <QAbstractItemModelTester>
#include <QApplication>
#include <QSettings>
#include <QTabBar>
#include <QTextDocumentFragment>
#include <QToolTip>

namespace vkreel::test {
namespace {

void settle() { QTest::qWait(1); }

QPoint in_window(QWidget& widget, QPoint place) { return widget.mapTo(widget.window(), place); }

std::string row_text(const QModelIndex& first) {
  QStringList cells;
  for (int column = 0; column < first.model()->columnCount(first.parent()); ++column) {
    cells << first.siblingAtColumn(column).data().toString();
  }
  return cells.join('|').toStdString();
}

QModelIndex find_row(const QAbstractItemView& list, const std::string& text,
                     const QModelIndex& parent) {
  const auto* tree = dynamic_cast<const QTreeView*>(&list);
  for (int row = 0; row < list.model()->rowCount(parent); ++row) {
    QModelIndex index = list.model()->index(row, 0, parent);
    if (row_text(index).find(text) != std::string::npos ||
        (tree != nullptr && tree->isExpanded(index) &&
         (index = find_row(list, text, index)).isValid())) {
      return index;
    }
  }
  return {};
}

}  // namespace

bool eventually(const std::function<bool()>& condition) {
  return QTest::qWaitFor(condition, 60'000);
}

std::string text_in(const QWidget& widget) {
  std::string text;
  for (const QLabel* label : widget.findChildren<QLabel*>()) {
    text += label->isVisible() ? label->text().toStdString() + '\n' : "";
  }
  return text;
}

Words rows_of(const QAbstractItemModel& model, const QModelIndex& parent) {
  Words rows;
  for (int row = 0; row < model.rowCount(parent); ++row) {
    const QModelIndex index = model.index(row, 0, parent);
    rows.push_back(row_text(index));
    std::ranges::move(rows_of(model, index), std::back_inserter(rows));
  }
  return rows;
}

Timeline::Timeline() {
  QSettings::setPath(QSettings::NativeFormat, QSettings::UserScope, directory_.path().c_str());
  apply_theme("light");
}

Timeline::~Timeline() {
  window_.reset();
  settle();
  for (const auto& [name, value] : saved_variables_) {
    value.isNull() ? qunsetenv(name.c_str()) : qputenv(name.c_str(), value);
  }
}

void Timeline::record_on_mock(const Words& program) {
  use_mock_driver();
  use_test_layer();
  ASSERT_THAT(record(program, {}, {{"TEST_LAYER_KEEP", "1"}}), ExitsWith(0));
}

void Timeline::record_game() {
  start_display();
  ASSERT_THAT(record({kBreakout}, {"--screenshots", "last"}), ExitsWith(0));
}

void Timeline::start() {
  for (const auto& [name, value] : variables_) {
    saved_variables_.try_emplace(name, qgetenv(name.c_str()));
    setenv(name.c_str(), value.c_str(), 1);
  }
  window_ = std::make_unique<MainWindow>();
  window_->setWindowState({});
  window_->resize(1366, 768);
  window_->show();
  ASSERT_TRUE(QTest::qWaitForWindowActive(window_.get()));
}

void Timeline::open(const std::string& trace) {
  if (!window_) {
    start();
  }
  window_->open(directory_ / trace);
  await_trace(trace);
}

void Timeline::await_trace(const std::string& name) {
  if (!eventually([&] {
        return !is_busy() && window_->workspace() != nullptr &&
               document().source.path.filename() == name;
      })) {
    throw Error(name + " did not open: " + text_in(*window_));
  }
  settle();
  for (QTableView* list : window_->findChildren<QTableView*>()) {
    if (!list->objectName().isEmpty()) {
      new QAbstractItemModelTester(list->model(),
                                   QAbstractItemModelTester::FailureReportingMode::Warning, list);
    }
  }
}

const history::ObjectLifetime& Timeline::object_named(const std::string& name) const {
  const history::History& history = document().history;
  for (const history::ObjectLifetime& life : history.objects) {
    if (history.texts[life.name] == name) {
      return life;
    }
  }
  throw Error("no object is named " + name);
}

void Timeline::press(Qt::Key key, Qt::KeyboardModifiers modifiers) {
  QTest::keyClick(QApplication::focusWindow(), key, modifiers);
  settle();
}

void Timeline::type(const QString& text) {
  for (const QChar letter : text) {
    QTest::keyClick(QApplication::focusWindow(), letter.toLatin1());
  }
  settle();
}

void Timeline::click(QWidget& widget, QPoint place, Qt::MouseButton button) {
  QTest::mouseClick(widget.window()->windowHandle(), button, {}, in_window(widget, place));
  settle();
}

void Timeline::click_button(const QString& text) {
  for (QAbstractButton* button : window_->findChildren<QAbstractButton*>()) {
    if (button->isVisible() && button->text() == text) {
      ASSERT_TRUE(eventually([&] { return button->isEnabled(); }));
      click(*button, button->rect().center());
      return;
    }
  }
  FAIL() << "no button says " << text.toStdString();
}

void Timeline::drag(QWidget& widget, QPoint from, QPoint to, Qt::KeyboardModifiers modifiers) {
  QWindow* handle = widget.window()->windowHandle();
  QTest::mousePress(handle, Qt::LeftButton, modifiers, in_window(widget, from));
  QTest::mouseMove(handle, in_window(widget, (from + to) / 2));
  QTest::mouseMove(handle, in_window(widget, to));
  QTest::mouseRelease(handle, Qt::LeftButton, modifiers, in_window(widget, to));
  settle();
}

void Timeline::show_panel(const QString& title) {
  auto& tabs = *shown_widget<QTabBar>();
  for (int i = 0; i < tabs.count(); ++i) {
    if (tabs.tabText(i) == title) {
      click(tabs, tabs.tabRect(i).center());
    }
  }
  ASSERT_EQ(tabs.tabText(tabs.currentIndex()), title);
}

void Timeline::click_row(QAbstractItemView& list, const std::string& text) {
  const QModelIndex index = find_row(list, text, {});
  ASSERT_TRUE(index.isValid()) << "no row has " << text;
  list.scrollTo(index);
  click(*list.viewport(), list.visualRect(index).center());
}

QPoint Timeline::point_of(ItemRef target) const {
  const TimeRange range = document().range_of(target);
  const TimeRange visible = navigator().view();
  return view().point_at(
      (std::max(range.begin, visible.begin) + std::min(range.end, visible.end)) / 2,
      view().layout().rows_of(target).at(0).middle());
}

const Section& Timeline::section_titled(const QString& title) const {
  for (const Section& section : view().layout().sections_in({0, view().layout().height()})) {
    if (section.kind != Section::Kind::Diagram && section.title.startsWith(title)) {
      return section;
    }
  }
  throw Error("no section is titled " + title.toStdString());
}

// The text as it is displayed, after Qt has interpreted it as rich text.
std::string Timeline::tooltip_at(QWidget& widget, QPoint place) {
  QHelpEvent help(QEvent::ToolTip, place, widget.mapToGlobal(place));
  QApplication::sendEvent(&widget, &help);
  return QTextDocumentFragment::fromHtml(QToolTip::text()).toPlainText().toStdString();
}

}  // namespace vkreel::test

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  qputenv("QT_QPA_PLATFORM", "offscreen");
  const QApplication application(argc, argv);
  qunsetenv("QT_QPA_PLATFORM");
  QCoreApplication::setOrganizationName("vkreel");
  qInstallMessageHandler([](QtMsgType type, const QMessageLogContext&, const QString& text) {
    if (type != QtDebugMsg && type != QtInfoMsg &&
        !text.startsWith("This plugin does not support")) {
      ADD_FAILURE() << "Qt says: " << text.toStdString();
    }
  });
  return RUN_ALL_TESTS();
}

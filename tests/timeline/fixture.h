// The timeline's window, driven through Qt Test as a user would drive it. A warning from Qt, and so
// any from the model testers, fails the test.
#pragma once

#include <QAbstractItemView>
#include <QTest>

#include "tests/harness/harness.h"
#include "ui/timeline/window/main_window.h"

namespace vkreel::test {

using namespace timeline;  // NOLINT(*-using-namespace)
using testing::AllOf;
using testing::Contains;

inline const std::string kLifetimePrograms = VKREEL_BUILD_DIR "/bin/lifetimes";

// Handles events until the condition holds. Returns false after a minute.
bool eventually(const std::function<bool()>& condition);

// The text of every label that shows, a line each.
std::string text_in(const QWidget& widget);

// The rows of a table, or of a tree with all its branches.
Words rows_of(const QAbstractItemModel& model, const QModelIndex& parent = {});

class Timeline : public EndToEnd {
 protected:
  Timeline();
  ~Timeline() override;

  // These record on the mock driver, or under a layer that keeps destroyed objects alive, so that
  // no fault is fatal.
  void record_on_mock(const Words& program);
  void record_game();

  // Child processes get the test's variables too.
  void start();
  void open(const std::string& trace = kTrace);
  void await_trace(const std::string& name);

  bool is_busy() const { return window_->findChild<QFrame*>("Task") != nullptr; }
  Workspace& workspace() const { return *window_->workspace(); }
  Navigator& navigator() const { return workspace().navigator; }
  Document& document() const { return *workspace().document; }
  TimelineView& view() const { return *workspace().timeline; }
  const history::ObjectLifetime& object_named(const std::string& name) const;

  // A widget of the window that has that class, and that name if one is given; null if none shows.
  template <typename Widget>
  Widget* shown_widget(const QString& name = {}) const {
    for (QWidget* each : window_->findChildren<QWidget*>(name)) {
      if (auto* widget = dynamic_cast<Widget*>(each); widget != nullptr && widget->isVisible()) {
        return widget;
      }
    }
    return nullptr;
  }

  void press(Qt::Key key, Qt::KeyboardModifiers modifiers = {});
  void type(const QString& text);
  void click(QWidget& widget, QPoint place, Qt::MouseButton button = Qt::LeftButton);
  void click_button(const QString& text);
  void drag(QWidget& widget, QPoint from, QPoint to, Qt::KeyboardModifiers modifiers = {});
  void show_panel(const QString& title);

  // Clicks the first visible row that contains this text.
  void click_row(QAbstractItemView& list, const std::string& text);

  // Where the item is drawn, on the first row that shows it.
  QPoint point_of(ItemRef target) const;
  const Section& section_titled(const QString& title) const;
  std::string tooltip_at(QWidget& widget, QPoint place);

  std::unique_ptr<MainWindow> window_;

 private:
  // What start() has overwritten in the environment, which the next test must not inherit.
  std::map<std::string, QByteArray> saved_variables_;
};

}  // namespace vkreel::test

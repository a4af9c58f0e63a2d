// Opening traces, good and bad, and what the window remembers.
#include <QApplication>
#include <QMenu>
#include <QMenuBar>
#include <QMimeData>
#include <QSettings>
#include <QTextDocumentFragment>

#include "tests/timeline/fixture.h"

namespace vkreel::test {
namespace {

class Window : public Timeline {
 protected:
  QAction& action_named(const QString& text) const {
    for (QAction* action : window_->findChildren<QAction*>()) {
      if (action->text() == text) {
        return *action;
      }
    }
    throw Error("no action is named " + text.toStdString());
  }
};

TEST_F(Window, SaysWhatToDoWhenEmptyAndTakesADroppedFile) {
  record_on_mock({kDestroy + "image", "pending"});
  start();
  EXPECT_THAT(text_in(*window_),
              AllOf(HasSubstr("Open a trace, or record one"), HasSubstr("vkreel record")));
  type("wasdf/n0g");

  QMimeData dragged;
  dragged.setUrls({QUrl::fromLocalFile((directory_ / kTrace).c_str())});
  QDragEnterEvent enter({500, 300}, Qt::CopyAction | Qt::MoveAction, &dragged, Qt::LeftButton,
                        Qt::ShiftModifier);
  QDropEvent drop({500, 300}, Qt::CopyAction | Qt::MoveAction, &dragged, Qt::LeftButton,
                  Qt::ShiftModifier);
  QApplication::sendEvent(window_->windowHandle(), &enter);
  QApplication::sendEvent(window_->windowHandle(), &drop);
  EXPECT_EQ(drop.dropAction(), Qt::CopyAction);
  await_trace(kTrace);
  EXPECT_EQ(shown_widget<QWidget>("Welcome"), nullptr);
}

TEST_F(Window, ShowsTheTimelineAndGivesItTheKeysAsSoonAsATraceHasLoaded) {
  record_on_mock({kDestroy + "image", "pending"});
  start();
  const auto check = [&](const std::string& /*error*/) {
    EXPECT_TRUE(view().isVisible());
    EXPECT_EQ(window_->focusWidget(), &view());
  };
  window_->open(directory_ / kTrace, {.on_opened = check});
  await_trace(kTrace);
}

TEST_F(Window, ListsItsKeys) {
  start();
  type("?");
  ASSERT_NE(shown_widget<QDialog>(), nullptr);
  EXPECT_THAT(
      text_in(*shown_widget<QDialog>()),
      AllOf(HasSubstr("F\nFocus"), HasSubstr("/  or  Ctrl+F\nSearch"),
            HasSubstr("W  or  +\nZoom in"), HasSubstr("Alt+Left\nBack"), HasSubstr("Ctrl+wheel")));
  ASSERT_TRUE(QTest::qWaitForWindowActive(shown_widget<QDialog>()));
  press(Qt::Key_Escape);
  EXPECT_EQ(shown_widget<QDialog>(), nullptr);
}

TEST_F(Window, RemembersItsPanelsItsThemeAndItsFiles) {
  record_on_mock({kDestroy + "image", "pending"});
  open();
  const auto dock = [&](const QString& title) {
    return window_->findChild<QDockWidget*>(title + " dock");
  };
  const auto lightness = [&] { return view().grab().toImage().pixelColor(2, 2).lightness(); };
  EXPECT_GT(lightness(), 200);
  action_named("&Dark").trigger();
  EXPECT_LT(lightness(), 60);
  window_->addDockWidget(Qt::LeftDockWidgetArea, dock("Inspector"));
  dock("Frame")->close();
  press(Qt::Key_Q, Qt::ControlModifier);

  // A run that opens nothing must not forget them either.
  start();
  window_->close();
  start();
  EXPECT_EQ(chosen_theme(), "dark");
  for (QPushButton* button : shown_widget<QWidget>("Welcome")->findChildren<QPushButton*>()) {
    if (button->text().endsWith(kTrace.c_str())) {
      click(*button, button->rect().center());
      break;
    }
  }
  await_trace(kTrace);
  EXPECT_EQ(window_->dockWidgetArea(dock("Inspector")), Qt::LeftDockWidgetArea);
  EXPECT_FALSE(dock("Frame")->isVisible());
  action_named("Reset the &panels").trigger();
  EXPECT_EQ(window_->dockWidgetArea(dock("Inspector")), Qt::RightDockWidgetArea);
  EXPECT_TRUE(dock("Frame")->isVisible());
}

TEST_F(Window, SaysWhatIsMissingFromACutOrDamagedTrace) {
  record_on_mock({kScenario, "load_many_objects", "40000"});
  const std::string whole = read_file(directory_ / kTrace);
  open();
  EXPECT_EQ(shown_widget<Banner>(), nullptr);
  const CallIndex all = document().clock().calls();

  write_file(directory_ / "cut.vkreel", whole.substr(0, whole.size() / 2));
  std::string damaged = whole;
  damaged[whole.size() / 2] ^= 0x55;
  write_file(directory_ / "damaged.vkreel", damaged);
  for (const auto& [name, cause] :
       {std::pair("cut.vkreel", "The file is cut short"), {"damaged.vkreel", "is damaged"}}) {
    open(name);
    EXPECT_THAT(text_in(*shown_widget<Banner>()),
                AllOf(HasSubstr(cause), HasSubstr("Missing: everything after call")));
    EXPECT_GT(document().clock().calls(), 0U);
    EXPECT_LT(document().clock().calls(), all);
  }

  write_file(directory_ / "stub.vkreel", whole.substr(0, 100));
  open("stub.vkreel");
  EXPECT_THAT(text_in(*window_), HasSubstr("No call could be read"));
  type("wasdfg0n");
  click(*view().viewport(), {500, 8});
  click(*view().viewport(), {500, 60});
  EXPECT_FALSE(navigator().selected());
}

TEST_F(Window, NamesTheCallThatNeverReturned) {
  use_test_layer();
  record({kCompute}, {}, {{"TEST_LAYER_ABORT", "vkQueueSubmit"}});
  open();
  EXPECT_THAT(text_in(*shown_widget<Banner>()),
              AllOf(HasSubstr("The program was killed"),
                    testing::ContainsRegex("vkQueueSubmit .* never returned")));
  EXPECT_EQ(document().history.submissions.back().finished, kNever);
}

TEST_F(Window, KeepsItsTraceWhenAnotherFileIsNoTrace) {
  record_on_mock({kDestroy + "image", "pending"});
  open();
  write_file(directory_ / "notes.vkreel", "These are notes, and no trace at all.");
  window_->open(directory_ / "notes.vkreel");
  ASSERT_TRUE(eventually([&] { return shown_widget<Banner>() != nullptr; }));
  EXPECT_THAT(text_in(*shown_widget<Banner>()), HasSubstr("notes.vkreel"));
  EXPECT_EQ(document().source.path.filename(), kTrace);
}

TEST_F(Window, NeverTakesANameForRichText) {
  const std::string name = "<b>x</b>&amp;<img src=y>";
  record_on_mock({kScenario, "destroys_labelled_work", name + "\x1b"});
  std::filesystem::rename(directory_ / kTrace, directory_ / "<i>a&b[*].vkreel");
  open("<i>a&b[*].vkreel");
  const std::string escaped = name + "\\x1b";
  EXPECT_THAT(text_in(*window_), HasSubstr(escaped + " buffer"));
  EXPECT_THAT(window_->windowHandle()->title().toStdString(), HasSubstr("<i>a&b[*].vkreel"));
  for (const QLabel* label : window_->findChildren<QLabel*>()) {
    EXPECT_TRUE(label->textFormat() == Qt::PlainText || label->text().isEmpty())
        << label->text().toStdString();
  }
  EXPECT_THAT(tooltip_at(*view().viewport(), point_of({ItemKind::Submission, 0}) - QPoint(60, 0)),
              HasSubstr(escaped + " pass"));
  EXPECT_THAT(tooltip_at(*view().viewport(), {20, view().point_at(0, 10).y()}),
              HasSubstr(escaped + " buffer"));
  const QString tooltip =
      shown_widget<ListView>("Findings")->list().index(0, 3).data(Qt::ToolTipRole).toString();
  EXPECT_THAT(QTextDocumentFragment::fromHtml(tooltip).toPlainText().toStdString(),
              HasSubstr(escaped + " buffer"));

  Q_EMIT window_->menuBar()->actions()[0]->menu()->aboutToShow();
  EXPECT_THAT(action_named("Open re&cent").menu()->actions().at(0)->text().toStdString(),
              HasSubstr("<i>a&&b"));
}

}  // namespace
}  // namespace vkreel::test

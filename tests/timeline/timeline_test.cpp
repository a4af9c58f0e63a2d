// The rows, and the keys and the pointer on them.
#include <QApplication>
#include <QScrollBar>
#include <QWheelEvent>

#include "tests/timeline/fixture.h"
#include "ui/timeline/canvas/overview.h"

namespace vkreel::test {
namespace {

class Rows : public Timeline {
 protected:
  void open_labelled_work() {
    record_on_mock({kScenario, "destroys_labelled_work", "sky"});
    open();
  }

  QWidget& canvas() const { return *view().viewport(); }

  void turn_wheel(QPoint place, int notches, Qt::KeyboardModifiers modifiers) const {
    QWheelEvent wheel(place, canvas().mapToGlobal(place), {}, {0, 120 * notches}, {}, modifiers,
                      Qt::NoScrollPhase, false);
    QApplication::sendEvent(&canvas(), &wheel);
  }
};

TEST_F(Rows, ShowASubmissionUntilTheProgramKnowsThatItHasFinished) {
  open_labelled_work();
  const std::vector<history::Submission>& work = document().history.submissions;
  ASSERT_EQ(work.size(), 2U);
  EXPECT_EQ(work[0].submitted, calls_to("vkQueueSubmit").at(0)["call"]);
  EXPECT_EQ(work[0].finished, calls_to("vkWaitForFences").at(0)["call"]);
  EXPECT_EQ(document().history.texts[work[1].labels], "");

  press(Qt::Key_Escape);
  // Choose a time that is clear of the finding's icon.
  const double time = (document().time_of(work[0].submitted) +
                       document().time_of(object_named("sky buffer").destroyed)) /
                      2;
  const QPoint place(view().point_at(time, 0).x(), point_of({ItemKind::Submission, 0}).y());
  EXPECT_THAT(tooltip_at(canvas(), place),
              AllOf(HasSubstr("sky frame / sky pass, VkFence \"sky fence\""),
                    HasSubstr("known to be finished by vkWaitForFences")));
  click(canvas(), place);
  EXPECT_EQ(navigator().selected(), (ItemRef{ItemKind::Submission, 0}));
}

TEST_F(Rows, FollowDeviceMemory) {
  open_labelled_work();
  EXPECT_EQ(document().history.memory.peak(),
            calls_to("vkAllocateMemory").at(0)["arguments"]["pAllocateInfo"]["allocationSize"]);
  EXPECT_EQ(document().history.memory.last(), 0U);
  press(Qt::Key_Escape);
  EXPECT_THAT(
      tooltip_at(canvas(), view().point_at(document().time_of(object_named("sky buffer").destroyed),
                                           section_titled("Device memory").y.middle())),
      HasSubstr("Device memory: 4.0 KiB"));
}

TEST_F(Rows, MarkAFindingOnEachOfItsRowsAndOnTheOverview) {
  open_labelled_work();
  const double time = document().time_of(document().history.findings.at(0).at.call);
  for (const char* title : {"VkQueue \"sky queue\"", "Thread 1", "VkBuffer"}) {
    press(Qt::Key_Escape);
    ASSERT_FALSE(navigator().finding());
    view().verticalScrollBar()->setValue(section_titled(title).y.begin);
    click(canvas(), view().point_at(time, section_titled(title).rows_top + 8));
    EXPECT_EQ(navigator().finding(), 0U) << title;
  }
  press(Qt::Key_Escape);
  auto& overview = *shown_widget<Overview>();
  click(overview, {overview.x_of(time), 10});
  EXPECT_EQ(navigator().finding(), 0U);
}

TEST_F(Rows, MoveWithTheKeys) {
  open_labelled_work();
  const TimeRange diagram = navigator().view();
  type("w");
  const TimeRange closer = navigator().view();
  EXPECT_LT(closer.length(), diagram.length() * 0.9);
  type("a");
  EXPECT_LT(navigator().view().begin, closer.begin);
  type("dd");
  EXPECT_GT(navigator().view().begin, closer.begin);
  type("s");
  EXPECT_NEAR(navigator().view().length(), diagram.length(), 1);
  type("f");
  EXPECT_EQ(navigator().view(), diagram);
  type("0");
  EXPECT_LT(navigator().view().begin, 0);
  EXPECT_GT(navigator().view().end, document().clock().duration());

  // Zooming all the way in or out never leaves the view empty.
  type(QString(200, 'w') + QString(200, 'd'));
  EXPECT_GE(navigator().view().length(), 100);
  type(QString(200, 's') + QString(200, 'a'));
  EXPECT_GT(navigator().view().end, 0);
  EXPECT_LT(navigator().view().length(), 2 * document().clock().duration());
}

TEST_F(Rows, ZoomAtThePointerAndPanWithADrag) {
  open_labelled_work();
  const double time = document().time_of(document().history.findings.at(0).at.call);
  const QPoint place = view().point_at(time, 30);
  const double length = navigator().view().length();
  turn_wheel(place, 3, Qt::ControlModifier);
  EXPECT_LT(navigator().view().length(), length / 2);
  EXPECT_NEAR(view().point_at(time, 30).x(), place.x(), 3);

  const int before = view().point_at(time, 30).x();
  drag(canvas(), place, place - QPoint(100, 0));
  EXPECT_NEAR(view().point_at(time, 30).x(), before - 100, 1);
  EXPECT_EQ(navigator().selected().kind, ItemKind::Finding);

  turn_wheel(place, -1, {});
  EXPECT_GT(view().verticalScrollBar()->value(), 0);

  auto& overview = *shown_widget<Overview>();
  drag(overview, {40, 10}, {overview.x_of(time / 2), 10});
  EXPECT_NEAR(navigator().view().begin + navigator().view().end, time, time / 20);
}

TEST_F(Rows, MeasureARange) {
  open_labelled_work();
  const TimeRange pending = document().range_of({ItemKind::Submission, 0});
  const double pixel = navigator().view().length() / 700;
  drag(canvas(), view().point_at(pending.end, 30), view().point_at(pending.begin, 30),
       Qt::ShiftModifier);
  EXPECT_NEAR(view().measured().value().length(), pending.length(), 2 * pixel);
  type("f");
  EXPECT_NEAR(navigator().view().length(), pending.length(), pending.length() / 5);
  press(Qt::Key_Escape);
  EXPECT_FALSE(view().measured());
  EXPECT_TRUE(navigator().finding());

  drag(canvas(), {400, 5}, {500, 5});
  EXPECT_TRUE(view().measured());
}

TEST_F(Rows, GoBackAndForward) {
  open_labelled_work();
  const TimeRange diagram = navigator().view();
  const ItemRef buffer{ItemKind::Object, object_named("sky buffer").id};
  click(canvas(), point_of(buffer));
  EXPECT_EQ(navigator().selected(), buffer);
  EXPECT_TRUE(view().layout().diagram());
  press(Qt::Key_Escape);
  type("0");
  EXPECT_FALSE(navigator().selected());
  EXPECT_FALSE(view().layout().diagram());

  press(Qt::Key_Left, Qt::AltModifier);
  EXPECT_EQ(navigator().view(), diagram);
  click(canvas(), {500, 100}, Qt::BackButton);
  EXPECT_EQ(navigator().selected(), buffer);
  EXPECT_TRUE(view().layout().diagram());
  press(Qt::Key_Right, Qt::AltModifier);
  EXPECT_FALSE(navigator().selected());
}

TEST_F(Rows, FoldAGroupIntoACurve) {
  record_on_mock({kScenario, "load_many_objects", "3000"});
  open();
  press(Qt::Key_Escape);
  type("0");
  const auto click_title = [&] {
    view().verticalScrollBar()->setValue(section_titled("VkBuffer").y.begin - 50);
    click(canvas(), {60, view().point_at(0, section_titled("VkBuffer").y.begin + 8).y()});
  };
  ASSERT_NE(section_titled("VkBuffer").curve, nullptr);
  EXPECT_EQ(section_titled("VkBuffer").curve->peak(), 1000U);
  click_title();
  EXPECT_EQ(section_titled("VkBuffer").curve, nullptr);
  ASSERT_EQ(section_titled("VkBuffer").rows, 1000U);

  const history::CallSpan second = section_titled("VkBuffer").track->rows[2][1];
  const ItemRef buffer{ItemKind::Object, document().history.objects[second.item].id};
  // Zoom in: if the program was delayed elsewhere, these items are under a pixel wide at full
  // range.
  navigator().set_view(document().range_of(buffer));
  click(canvas(), point_of(buffer));
  EXPECT_EQ(navigator().selected(), buffer);
  click_title();
  EXPECT_EQ(section_titled("VkBuffer").rows, 0U);

  const ItemRef frame{ItemKind::Frame, 3};
  const TimeRange range = document().range_of(frame);
  navigator().set_view(range);
  click(canvas(),
        {view().point_at((range.begin + range.end) / 2, 0).x(), view().layout().row_height() + 8});
  EXPECT_EQ(navigator().selected(), frame);
}

TEST_F(Rows, GroupByAllocator) {
  record_on_mock({kDestroy + "image", "dropped-allocator"});
  open();
  type("g");
  EXPECT_EQ(section_titled("Allocator 1 (sample::allocate_for_level").track->item_rows.size(), 1U);
  EXPECT_EQ(section_titled("No allocator").track->item_rows.size(),
            document().history.objects.size() - 1);
  click_button("By allocator");
  EXPECT_EQ(section_titled("VkImageView").track->item_rows.size(), 1U);
}

}  // namespace
}  // namespace vkreel::test

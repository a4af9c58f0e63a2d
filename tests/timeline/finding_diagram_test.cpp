// What the window says about a finding.
#include "replay/export/finding_json.h"
#include "tests/timeline/fixture.h"

namespace vkreel::test {
namespace {

class Diagrams : public Timeline {
 protected:
  Words diagram_rows() const {
    Words rows;
    for (const FindingDiagram::Row& row : view().layout().diagram().value().rows) {
      QString text = row.kind == FindingDiagram::Row::Kind::Object
                         ? document().object_text(row.id).section(' ', 0, 0)
                     : row.kind == FindingDiagram::Row::Kind::Queue ? "queue"
                     : row.kind == FindingDiagram::Row::Kind::Type  ? "all"
                                                                    : "thread";
      for (const FindingDiagram::Event& event : row.events) {
        text += QString(" %1:%2").arg(event.number).arg(event.command);
      }
      rows.push_back(text.toStdString());
    }
    return rows;
  }

  // The findings are `check`'s, and each has its faulty call in view and on a row of its diagram.
  void expect_diagrams_of_all_findings() {
    const Json expected = findings();
    ASSERT_FALSE(expected.empty());
    ASSERT_EQ(document().history.findings.size(), expected.size());
    for (size_t i = 0; i < expected.size(); ++i) {
      EXPECT_EQ(Json(codec::Json(document().finding_report(i))), expected[i]);
      navigator().go_to({ItemKind::Finding, i});
      const FindingDiagram& diagram = view().layout().diagram().value();
      EXPECT_NE(diagram.number_of(diagram.fault), 0);
      EXPECT_GT(document().time_of(diagram.fault), navigator().view().begin);
      EXPECT_LT(document().time_of(diagram.fault), navigator().view().end);
      EXPECT_FALSE(window_->grab().isNull());
    }
  }

  void expect_diagrams_of_programs(const std::function<bool(size_t)>& is_wanted) {
    size_t count = 0;
    for (const std::string& line : lines_of(run({kLifetimePrograms}).out)) {
      if (line.find(':') != std::string::npos && is_wanted(++count)) {
        SCOPED_TRACE(line);
        record_on_mock({kLifetimePrograms, line.substr(0, line.find(' '))});
        open();
        expect_diagrams_of_all_findings();
      }
    }
    EXPECT_GT(count, 50U);
  }
};

TEST_F(Diagrams, ShowADestroyWhilePendingAsSoonAsTheTraceOpens) {
  record_on_mock({kDestroy + "image", "pending-view"});
  open();
  EXPECT_THAT(text_in(*shown_widget<QWidget>("Finding")),
              AllOf(HasSubstr("Error: VkImage \"shadow map\" (#6) is destroyed while submitted "
                              "work may still use it"),
                    HasSubstr("Fix: first wait for VkFence \"work done\"")));
  EXPECT_THAT(
      diagram_rows(),
      ElementsAre("VkImage 1:vkCreateImage 6:vkDestroyImage", "VkImageView", "VkDescriptorSet",
                  "VkCommandBuffer 3:vkCmdBindDescriptorSets 4:vkCmdDispatch",
                  "queue 5:vkQueueSubmit 7:vkWaitForFences", "thread 2:vkQueueWaitIdle"));
}

TEST_F(Diagrams, HighlightTheOverlapAndNothingElse) {
  record_on_mock({kScenario, "destroys_labelled_work", "sky"});
  open();
  const FindingDiagram& diagram = view().layout().diagram().value();
  const history::Submission& work = document().history.submissions.at(0);
  const TimeRange overlap = diagram.overlap.value().range;
  EXPECT_EQ(overlap, (TimeRange{document().time_of(object_named("sky buffer").destroyed),
                                document().time_of(work.finished)}));
  EXPECT_LT(navigator().view().begin, document().time_of(work.submitted));

  const QImage picture = view().viewport()->grab().toImage();
  const auto redness_at = [&](double time) {
    const QRgb pixel = picture.pixel(view().point_at(time, 1));
    return qRed(pixel) - qBlue(pixel);
  };
  const double step = navigator().view().length() / 50;
  EXPECT_GT(redness_at(overlap.begin + step), 10);
  EXPECT_LE(redness_at(overlap.begin - step), 0);
}

TEST_F(Diagrams, SetBothAllocatorsSideBySide) {
  record_on_mock({kDestroy + "image", "other-allocator"});
  open();
  const std::string table = text_in(*shown_widget<QWidget>("Allocators"));
  EXPECT_THAT(
      table,
      AllOf(HasSubstr("vkCreateImage: allocator 1"), HasSubstr("vkDestroyImage: allocator 2"),
            testing::ContainsRegex("pfnAllocation\nsample::allocate_for_renderer[^\n]*\nsample::"
                                   "allocate_for_level[^\n]*\n≠ differs")));
  EXPECT_EQ(occurrences(table, "differs"), 1U);
}

TEST_F(Diagrams, LeaveALeakedObjectOpen) {
  record_on_mock({kScenario, "destroys_labelled_work", "sky"});
  open();
  EXPECT_EQ(
      std::ranges::count(document().history.objects, true, &history::ObjectLifetime::is_leaked), 0);

  record_on_mock({kLifetimePrograms, "leaks_of_device"});
  open();
  const lifetime::Finding& leak = document().history.findings.at(0);
  ASSERT_EQ(leak.kind, lifetime::FindingKind::Leak);
  const history::ObjectLifetime& life = *document().history.find(leak.object.id);
  EXPECT_TRUE(life.is_leaked);
  EXPECT_EQ(life.destroyed, kNever);
  EXPECT_EQ(document().history.find(leak.owner)->destroyed, leak.at.call);
  EXPECT_GT(section_titled(api::name_of(life.type)).track->open.last(), 0U);
}

TEST_F(Diagrams, AreDrawnForEveryFaultySample) {
  for (const char* sample :
       {"acceleration-structure", "commands-layout", "graph-session", "image", "tensor"}) {
    for (const char* fault :
         {"added-allocator", "dropped-allocator", "incomplete-allocator", "never-created",
          "null-device", "other-allocator", "other-device", "pending", "twice"}) {
      SCOPED_TRACE(std::string(sample) + " " + fault);
      record_on_mock({kDestroy + sample, fault});
      open();
      EXPECT_TRUE(navigator().finding());
      expect_diagrams_of_all_findings();
    }
  }
}

TEST_F(Diagrams, AreDrawnForHalfTheFaultyPrograms) {
  expect_diagrams_of_programs([](size_t number) { return number % 2 == 0; });
}

TEST_F(Diagrams, AreDrawnForTheOtherHalf) {
  expect_diagrams_of_programs([](size_t number) { return number % 2 == 1; });
}

TEST_F(Diagrams, BringTwoThreadsTogether) {
  use_test_layer();
  ASSERT_THAT(
      record({kScenario, "destroys_during_wait", "overlaps"}, {}, {{"TEST_LAYER_KEEP", "1"}}),
      ExitsWith(0));
  open();
  EXPECT_THAT(diagram_rows(), ElementsAre("VkFence 1:vkCreateFence", "thread 3:vkWaitForFences",
                                          "thread 2:vkDestroyFence"));
  EXPECT_GT(view().layout().diagram()->overlap.value().range.length(), 0);
}

}  // namespace
}  // namespace vkreel::test

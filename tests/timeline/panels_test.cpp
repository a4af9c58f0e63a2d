#include <QApplication>
#include <QClipboard>
#include <QHeaderView>
#include <QScrollBar>
#include <QSettings>
#include <fstream>

#include "tests/timeline/fixture.h"
#include "ui/timeline/window/editor.h"

namespace vkreel::test {
namespace {

class Panels : public Timeline {
 protected:
  ListView& list(const QString& name) const { return *shown_widget<ListView>(name); }

  // A branch gets its rows when it is first unfolded.
  Words inspected() const {
    for (QTreeWidgetItemIterator row(workspace().inspector.get()); *row != nullptr; ++row) {
      const bool was_unfolded = (*row)->isExpanded();
      (*row)->setExpanded(true);
      (*row)->setExpanded(was_unfolded);
    }
    return rows_of(*workspace().inspector->model());
  }

  void open_pending_view() {
    record_on_mock({kDestroy + "image", "pending-view"});
    open();
  }

  void sort_by(ListView& table, int column) {
    QHeaderView& header = *table.horizontalHeader();
    click(*header.viewport(), {header.sectionViewportPosition(column) + 20, 8});
  }
};

TEST_F(Panels, SortFilterAndStepThroughFindings) {
  record_game();
  open();
  ListView& table = list("Findings");
  EXPECT_THAT(rows_of(table.list()),
              ElementsAre(HasSubstr("1|error|destroy-while-pending|VkBuffer \"level 1 bricks\""),
                          HasSubstr("2|warning|allocator-mismatch")));
  type("n");
  EXPECT_EQ(navigator().finding(), 1U);
  type("n");
  EXPECT_EQ(navigator().finding(), 0U);
  click_button("Previous");
  EXPECT_EQ(navigator().finding(), 1U);

  sort_by(table, 2);
  EXPECT_THAT(table.list().items(), ElementsAre(1, 0));
  EXPECT_EQ(table.selectionModel()->selectedRows().value(0).row(), 0);
  click_row(table, "destroy-while-pending");
  EXPECT_EQ(navigator().finding(), 0U);

  click(*shown_widget<QLineEdit>("Filter"), {20, 8});
  type("VKBUFFER 00923");
  EXPECT_THAT(table.list().items(), ElementsAre(1));
  shown_widget<QComboBox>()->setCurrentText("Errors");
  EXPECT_THAT(table.list().items(), IsEmpty());
}

TEST_F(Panels, CopyAFindingAsTextAndAsASuppression) {
  record_game();
  open();
  click_button("Copy as text");
  const std::string text = QApplication::clipboard()->text().toStdString();
  EXPECT_THAT(text, HasSubstr("unload_level (breakout.cpp:"));
  EXPECT_THAT(vkreel({"check", kTrace}).out, testing::StartsWith(text));

  click_button("Copy as a suppression");
  std::ofstream(directory_ / "known.toml") << QApplication::clipboard()->text().toStdString();
  const Json verdict = vkreel({"check", "--json", "--suppress", "known.toml", kTrace}).json();
  EXPECT_EQ(verdict["suppressed"], 3);
  ASSERT_EQ(verdict["findings"].size(), 1U);
  EXPECT_EQ(verdict["findings"][0]["kind"], "allocator-mismatch");
}

TEST_F(Panels, SuppressAFindingByAFunctionThatOthersDoNotShare) {
  record_on_mock({kScenario, "leaks_through_one_helper"});
  open();
  click_button("Copy as a suppression");
  std::ofstream(directory_ / "known.toml") << QApplication::clipboard()->text().toStdString();
  const Json verdict = vkreel({"check", "--json", "--suppress", "known.toml", kTrace}).json();
  EXPECT_EQ(verdict["suppressed"], 1);
  EXPECT_EQ(verdict["findings"].size(), 1U);
}

TEST_F(Panels, SearchByNameTypeHandleOrId) {
  open_pending_view();
  const history::ObjectLifetime& image = object_named("shadow map");
  const QString handle =
      QString::fromStdString(calls_to("vkCreateImage").at(0)["arguments"]["pImage"]["handle"]);
  for (const QString& query :
       {QString("Shadow MAP"), QString("#%1").arg(image.id), handle + " vkimage",
        QString("VkImage \"shadow map\" (#%1)").arg(image.id)}) {
    query == "Shadow MAP" ? type("/") : press(Qt::Key_F, Qt::ControlModifier);
    type(query);
    press(Qt::Key_Return);
    EXPECT_THAT(rows_of(list("Objects").list()), ElementsAre(HasSubstr("|VkImage|shadow map|")))
        << query.toStdString();
    EXPECT_EQ(navigator().selected(), (ItemRef{ItemKind::Object, image.id}));
    press(Qt::Key_Escape);
    EXPECT_TRUE(navigator().selected());
    press(Qt::Key_Escape);
    EXPECT_FALSE(navigator().selected());
  }
  type("/shadow");
  press(Qt::Key_Return);
  press(Qt::Key_Return);
  EXPECT_EQ(navigator().selected(), (ItemRef{ItemKind::Object, object_named("shadow view").id}));
  press(Qt::Key_Return, Qt::ShiftModifier);
  EXPECT_EQ(navigator().selected(), (ItemRef{ItemKind::Object, image.id}));

  press(Qt::Key_F, Qt::ControlModifier);
  type("call 9999");
  press(Qt::Key_Return);
  EXPECT_EQ(navigator().selected().kind, ItemKind::Object);
  press(Qt::Key_Backspace);
  press(Qt::Key_Backspace);
  press(Qt::Key_Backspace);
  press(Qt::Key_Return);
  EXPECT_EQ(navigator().selected(), (ItemRef{ItemKind::Call, 9}));
}

TEST_F(Panels, InspectAnObjectAndFollowItsLinks) {
  open_pending_view();
  show_panel("Objects");
  click_row(list("Objects"), "shadow map");
  const Words properties = inspected();
  for (const char* expected :
       {"created by  vkCreateImage", "in  sample::Gpu::create_image (gpu.cpp:",
        "ended by  vkDestroyImage", "parents  3", "VkDevice #3", "depends on  1",
        "VkDeviceMemory #7", "dependents  1", "vkCmdPipelineBarrier, call",
        "usage  VK_IMAGE_USAGE_SAMPLED_BIT", "finding 1  error, destroy-while-pending"}) {
    EXPECT_THAT(properties, Contains(HasSubstr(expected)));
  }
  click_row(*workspace().inspector, "VkImageView \"shadow view\"");
  EXPECT_EQ(navigator().selected(), (ItemRef{ItemKind::Object, object_named("shadow view").id}));
  EXPECT_THAT(inspected(), Contains(HasSubstr("VkDescriptorSet \"lighting\"")));
  EXPECT_EQ(list("Objects").selected_item(),
            document().history.index_of(object_named("shadow view")));
}

TEST_F(Panels, LinkACallsHandlesToTheirObjects) {
  open_pending_view();
  show_panel("Calls");
  const Words rows = rows_of(list("Calls").list());
  const std::vector<Json> calls = dump();
  ASSERT_EQ(rows.size(), calls.size());
  for (size_t i = 0; i < rows.size(); ++i) {
    EXPECT_THAT(rows[i], testing::StartsWith(calls[i]["call"].dump() + "|1|1|" +
                                             calls[i]["command"].get<std::string>() + "|"));
  }
  click_row(list("Calls"), "vkCreateImageView");
  EXPECT_EQ(navigator().selected().kind, ItemKind::Call);
  click_row(*shown_widget<PropertyView>("Arguments"), "image  VkImage \"shadow map\"");
  EXPECT_EQ(navigator().selected(), (ItemRef{ItemKind::Object, object_named("shadow map").id}));
}

TEST_F(Panels, ReachEveryCallOfALongTrace) {
  record_on_mock({kScenario, "load_many_objects", "40000"});
  open();
  ASSERT_GT(document().trace.chunks().size(), 2U);
  show_panel("Calls");
  ListView& table = list("Calls");
  EXPECT_THAT(table.selectionModel()->selectedRows(3).value(0).data().toString().toStdString(),
              "vkDestroyBuffer");
  for (const bool to_end : {true, false}) {
    const CallIndex last = to_end ? document().clock().calls() : 1;
    EXPECT_TRUE(eventually([&] {
      table.verticalScrollBar()->setValue(to_end ? table.verticalScrollBar()->maximum() : 0);
      return (to_end ? table.list().items().back() : table.list().items().front()) == last;
    }));
  }
  for (const Json& call : dump({"--frames", "30", "--command", "vkQueue*"})) {
    EXPECT_EQ(Json(document().arguments_of(call["call"])), call["arguments"]);
  }
}

TEST_F(Panels, OpenAFrameOfAStackInTheEditor) {
  open_pending_view();
  QSettings().setValue(kEditorSetting,
                       "sh -c \"echo $0 $1 > $HOME/tmp; mv $HOME/tmp $HOME/opened\" %f %l");
  click_row(*workspace().inspector, "main (image.cpp:");
  ASSERT_TRUE(eventually([&] { return std::filesystem::exists(directory_ / "opened"); }));
  std::string path;
  size_t line = 0;
  std::ifstream(directory_ / "opened") >> path >> line;
  EXPECT_THAT(lines_of(read_file(path)).at(line - 1), HasSubstr("submit_and_destroy"));

  QSettings().setValue(kEditorSetting, "no-such-editor");
  click_row(*workspace().inspector, "main (image.cpp:");
  EXPECT_THAT(text_in(*window_), HasSubstr("Cannot run the editor no-such-editor"));
}

TEST_F(Panels, GiveEachEditorItsLineInItsOwnWay) {
  const auto command = [](const char* editor) {
    return editor_command(editor, {"/a b/100%l; rm.cpp", 7}).join('|').toStdString();
  };
  setenv("TERMINAL", "env", 1);
  EXPECT_EQ(command("/usr/bin/code --wait"), "/usr/bin/code|--wait|--goto|/a b/100%l; rm.cpp:7");
  EXPECT_EQ(command("vim"), "env|-e|vim|+7|/a b/100%l; rm.cpp");
  EXPECT_EQ(command("mine -n%l %f"), "mine|-n7|/a b/100%l; rm.cpp");
  EXPECT_EQ(command("unknown"), "unknown|/a b/100%l; rm.cpp");
  EXPECT_EQ(command(""), "");
}

}  // namespace
}  // namespace vkreel::test

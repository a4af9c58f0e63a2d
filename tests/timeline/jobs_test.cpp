// The jobs that run in the background: loading, replaying and recording.
#include <QApplication>
#include <QCheckBox>

#include "tests/timeline/fixture.h"

namespace vkreel::test {
namespace {

class Jobs : public Timeline {
 protected:
  QDialog& await_dialog() {
    if (!eventually(
            [] { return dynamic_cast<QDialog*>(QApplication::activeWindow()) != nullptr; })) {
      throw Error("no dialog opened");
    }
    return *shown_widget<QDialog>();
  }

  std::string await_news() {
    EXPECT_TRUE(eventually([&] { return !is_busy() && shown_widget<Banner>() != nullptr; }));
    return text_in(*window_);
  }

  void ask_to_record(const std::string& program, const QString& arguments = {}) {
    click_button("Record…");
    await_dialog();
    shown_widget<QLineEdit>("program")->setText(program.c_str());
    shown_widget<QLineEdit>("arguments")->setText(arguments);
    shown_widget<QLineEdit>("directory")->setText(directory_.path().c_str());
    click_button("Record");
  }
};

TEST_F(Jobs, ReplayOnAChosenGpuAndFillThePreview) {
  record_game();
  variables_["VK_ICD_FILENAMES"] = VKREEL_LAVAPIPE ":" VKREEL_SWIFTSHADER;
  open();
  EXPECT_EQ(workspace().preview->caption(), "Frame 270, the nearest to 91, as recorded");
  const QImage recorded = workspace().preview->picture();

  click_button("Replay on…");
  auto& gpus = *await_dialog().findChild<QComboBox*>();
  ASSERT_TRUE(eventually([&] { return gpus.count() == 2; }));
  gpus.setCurrentIndex(gpus.findText("SwiftShader", Qt::MatchContains));
  await_dialog().findChild<QLineEdit*>()->setText("91,900");
  click_button("Replay");
  EXPECT_THAT(text_in(await_dialog()), HasSubstr("900"));
  await_dialog().findChild<QLineEdit*>()->setText("91,last");
  click_button("Replay");

  EXPECT_THAT(await_news(),
              AllOf(HasSubstr(" calls on SwiftShader"), HasSubstr("Replay on SwiftShader")));
  EXPECT_THAT(workspace().preview->caption().toStdString(),
              HasSubstr("Frame 91, replayed on SwiftShader"));
  EXPECT_EQ(workspace().preview->picture().size(), recorded.size());
  EXPECT_NE(workspace().preview->picture(), recorded);
}

TEST_F(Jobs, ExportAFindingAndAMeasuredRange) {
  record_game();
  open();
  click_button("Export…");
  await_dialog().findChild<QCheckBox*>()->setChecked(true);
  click_button("Export");
  EXPECT_THAT(await_news(), HasSubstr("test-finding-1.vkreel, "));
  EXPECT_EQ(findings("test-finding-1.vkreel").size(), 1U);
  EXPECT_EQ(info("test-finding-1.vkreel")["trim"]["no_data"], true);

  const auto middle_of = [&](FrameNumber frame) {
    const timeline::TimeRange range = document().range_of({ItemKind::Frame, frame});
    return (range.begin + range.end) / 2;
  };
  navigator().set_view({middle_of(85), middle_of(95)});
  drag(*view().viewport(), view().point_at(middle_of(89), 20), view().point_at(middle_of(92), 20),
       Qt::ShiftModifier);
  window_->activateWindow();
  ASSERT_TRUE(eventually([&] { return window_->isActiveWindow(); }));
  press(Qt::Key_E, Qt::ControlModifier);
  auto& frames = *await_dialog().findChild<QLineEdit*>("frames");
  EXPECT_EQ(frames.text(), "89-92");
  frames.setText("89-900");
  click_button("Export");
  EXPECT_THAT(text_in(await_dialog()), HasSubstr("no frame 900"));
  frames.setText("89-92");
  click_button("Export");
  EXPECT_THAT(await_news(), HasSubstr("test-89-92.vkreel, "));

  open("test-89-92.vkreel");
  EXPECT_THAT(text_in(*window_), AllOf(HasSubstr("4 frames"), HasSubstr("level 1 bricks")));
  EXPECT_EQ(document().clock().first_frame(), 89U);
  EXPECT_THAT(document().call_text(1).toStdString(), testing::EndsWith("frame 1"));
}

TEST_F(Jobs, SayWhetherTheWorkWasStillRunning) {
  use_swiftshader();
  use_test_layer();
  for (const auto& [program, verdict, sentence] :
       {std::tuple(Words{kScenario, "destroys_after_lucky_finish"}, "had finished",
                   "happened to have finished"),
        std::tuple(Words{kLifetimePrograms, "buffer_behind_texel_view_before_wait"},
                   "still running", "really was still running")}) {
    ASSERT_THAT(record(program, {}, {{"TEST_LAYER_KEEP", "1"}}), ExitsWith(0));
    open();
    click_button("Replay on…");
    await_dialog();
    click_button("Replay");
    EXPECT_THAT(await_news(), HasSubstr(sentence));
    EXPECT_THAT(rows_of(shown_widget<ListView>("Findings")->list()),
                ElementsAre(testing::EndsWith(verdict)));
  }
}

TEST_F(Jobs, ShowAReplaysProgressAndCancelIt) {
  ASSERT_THAT(record({kCompute}), ExitsWith(0));
  use_test_layer();
  variables_["TEST_LAYER_HANG"] = "vkQueueSubmit";
  open();
  click_button("Replay on…");
  await_dialog();
  click_button("Replay");
  EXPECT_TRUE(eventually([&] { return shown_widget<QProgressBar>()->value() > 0; }));
  click_button("Cancel");
  EXPECT_THAT(await_news(), HasSubstr("was cancelled"));
}

TEST_F(Jobs, OutliveADriverThatCrashes) {
  ASSERT_THAT(record({kCompute}), ExitsWith(0));
  use_test_layer();
  variables_["TEST_LAYER_ABORT"] = "vkQueueSubmit";
  open();
  click_button("Replay on…");
  await_dialog();
  click_button("Replay");
  EXPECT_THAT(await_news(), AllOf(HasSubstr("was not completed"), HasSubstr("vkQueueSubmit")));
}

TEST_F(Jobs, SayWhenThereIsNoGpu) {
  ASSERT_THAT(record({kCompute}), ExitsWith(0));
  variables_["VK_ICD_FILENAMES"] = "/no/such/driver.json";
  open();
  click_button("Replay on…");
  EXPECT_TRUE(eventually(
      [&] { return text_in(await_dialog()).find("There is no GPU") != std::string::npos; }));
}

TEST_F(Jobs, RecordAProgramAndOpenItsTrace) {
  use_mock_driver();
  start();
  ask_to_record(kScenario, "destroys_labelled_work \"blue sky\"");
  await_trace("scenario.vkreel");
  EXPECT_THAT(text_in(*window_), HasSubstr("VkBuffer \"blue sky buffer\""));

  ask_to_record(kScenario, "destroys_labelled_work sea");
  await_trace("scenario-2.vkreel");
  EXPECT_THAT(traces(), ElementsAre("scenario-2.vkreel", "scenario.vkreel"));
}

TEST_F(Jobs, SayWhyNothingWasRecorded) {
  start();
  ask_to_record("no-such-program");
  EXPECT_THAT(text_in(await_dialog()), HasSubstr("There is no program no-such-program"));
  click_button("Cancel");
  ask_to_record("true");
  EXPECT_THAT(await_news(), HasSubstr("Nothing was recorded"));
  EXPECT_EQ(window_->workspace(), nullptr);
}

TEST_F(Jobs, EndAProgramThatIsBeingRecorded) {
  use_test_layer();
  variables_["TEST_LAYER_HANG"] = "vkQueueSubmit";
  variables_["TEST_LAYER_HUNG"] = "hung";
  start();
  ask_to_record(kCompute);
  ASSERT_TRUE(eventually([&] { return std::filesystem::exists(directory_ / "hung"); }));
  click_button("End the program");
  await_trace("sample-compute.vkreel");
  EXPECT_THAT(text_in(*window_),
              AllOf(HasSubstr("The program was killed"), HasSubstr("vkQueueSubmit")));
}

TEST_F(Jobs, KillAProgramThatWillNotEnd) {
  start();
  ask_to_record(
      "sh", "-c \"trap '' TERM; " + QString::fromStdString(kCompute) + "; touch ran; sleep 200\"");
  ASSERT_TRUE(eventually([&] { return std::filesystem::exists(directory_ / "ran"); }));
  click_button("End the program");
  click_button("Kill the program");
  await_trace("sh.vkreel");
}

TEST_F(Jobs, ShowALongTracesPreviewFirstAndStayWhereTheUserWent) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "load_many_objects", "220000"}, {"--no-stacks"}), ExitsWith(0));
  for (const bool moves : {false, true}) {
    start();
    window_->open(directory_ / kTrace);
    // Looks at the window just before each of the loader's messages, however fast they come.
    struct Spy : QObject {
      bool eventFilter(QObject* /*watched*/, QEvent* event) override {
        if (event->type() == QEvent::MetaCall) {
          on_message();
        }
        return false;
      }
      std::function<void()> on_message;
    } spy;
    std::optional<CallIndex> preview;
    spy.on_message = [&] {
      if (window_->workspace() != nullptr) {
        preview = document().clock().calls();
        navigator().go_to(moves ? ItemRef{ItemKind::Frame, 3} : ItemRef());
      }
    };
    window_->findChild<QFrame*>("Task")->installEventFilter(&spy);
    await_trace(kTrace);
    EXPECT_EQ(preview, 200'000U);
    EXPECT_EQ(document().clock().calls(), document().trace.totals().calls);
    EXPECT_EQ(shown_widget<Banner>(), nullptr);
    EXPECT_EQ(navigator().selected(),
              (moves ? ItemRef{ItemKind::Frame, 3} : ItemRef{ItemKind::Finding, 0}));
    EXPECT_FALSE(navigator().can_go_back());
  }
}

TEST_F(Jobs, LeaveADialogAloneWhenALoadEnds) {
  record_on_mock({kDestroy + "image", "pending"});
  open();
  click_button("Record…");
  const QPointer<QDialog> dialog = &await_dialog();
  open();
  EXPECT_NE(dialog, nullptr);
}

TEST_F(Jobs, LoadOffTheWindowsThreadAndKeepWhatWasReadOnCancel) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "load_many_objects", "200000"}, {"--no-stacks"}), ExitsWith(0));
  start();
  window_->open(directory_ / kTrace);
  // Cancel at once, before any turn of the event loop in which the load could finish.
  window_->findChild<QFrame*>("Task")->findChild<QPushButton*>()->click();
  await_trace(kTrace);
  EXPECT_LT(document().clock().calls(), document().trace.totals().calls);
  EXPECT_THAT(text_in(*window_),
              HasSubstr("Loading was cancelled. Missing: everything after call"));

  std::vector<uint64_t> steps;
  const Document whole({directory_ / kTrace},
                       [&](uint64_t read, uint64_t all) { steps.push_back(100 * read / all); });
  EXPECT_TRUE(std::ranges::is_sorted(steps));
  EXPECT_THAT(steps, testing::IsSupersetOf({0, 50, 100}));

  // Closing the window while it loads must not wait for the end, or crash.
  window_->open(directory_ / kTrace);
}

}  // namespace
}  // namespace vkreel::test

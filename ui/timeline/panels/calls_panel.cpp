#include "ui/timeline/panels/calls_panel.h"

#include <QScrollBar>

#include "ui/text/calls.h"
#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/panels/call_properties.h"

namespace vkreel::timeline {

CallsPanel::CallsPanel(Navigator& navigator, PropertyView::OpenSource open_source)
    : navigator_(navigator),
      document_(navigator.document),
      list_(new ListView("Calls", columns(),
                         [this](uint32_t call) { navigator_.go_to({ItemKind::Call, call}); })),
      arguments_(new PropertyView("Arguments", navigator, std::move(open_source))) {
  addWidget(list_);
  addWidget(arguments_);
  setSizes({6500, 3500});
  list_->set_empty_text("There are no calls.");
  arguments_->show_properties({{"Choose a call to see its arguments."}});
  show_around(1);
  connect(&navigator, &Navigator::selection_changed, this, &CallsPanel::follow_selection);
  QScrollBar* bar = list_->verticalScrollBar();
  connect(bar, &QScrollBar::valueChanged, this, &CallsPanel::slide_at_either_end,
          Qt::QueuedConnection);
  connect(bar, &QScrollBar::sliderReleased, this, &CallsPanel::slide_at_either_end,
          Qt::QueuedConnection);
}

std::vector<Column> CallsPanel::columns() {
  const auto of_call = [this](auto text) {
    return [this, text](uint32_t number) {
      const trace::Call* call = document_.calls.find(number);
      return call != nullptr ? QString(text(*call)) : QString();
    };
  };
  const auto arguments = [this](const trace::Call& call) {
    // Formatting a whole shader or table of descriptors for one line would make scrolling stutter.
    constexpr size_t kMostBytes = 16384;
    const QString result = call.status() != VK_SUCCESS || !call.returned
                               ? document_.result_of(call) + ": "
                               : QString();
    return result + (call.arguments.size() > kMostBytes
                         ? count_text(call.arguments.size(), "byte")
                         : display_text(ui::arguments_text(document_.arguments_of(call.number))));
  };
  return {
      number_column("Call", 9, [](uint32_t call) { return call; }),
      number_column("Frame", 6,
                    [this](uint32_t call) { return document_.clock().recorded_frame_of(call); }),
      {"Thread",
       6,
       of_call([](const trace::Call& call) { return number_text(call.thread); }),
       {},
       true},
      {"Command", 25, of_call([](const trace::Call& call) { return call.info().name; })},
      {"Arguments", 0, of_call(arguments)}};
}

// Selecting an object does not change the call, since the user may have clicked one of its
// arguments.
void CallsPanel::follow_selection() {
  const ItemRef target = navigator_.selected();
  if (!target || target.kind == ItemKind::Object) {
    return;
  }
  const CallIndex call = document_.first_call_of(target);
  const std::vector<uint32_t>& calls = list_->list().items();
  if (call < calls.front() || call > calls.back()) {
    show_around(call);
  }
  list_->select_silently(call);
  arguments_->show_properties(argument_properties(document_, call));
}

void CallsPanel::show_around(CallIndex call) {
  constexpr CallIndex kWindow = 100'000;
  const CallIndex count = std::min(kWindow, document_.clock().calls());
  std::vector<uint32_t> calls(count);
  std::iota(calls.begin(), calls.end(),
            std::min(call - std::min(call - 1, count / 2), document_.clock().calls() - count + 1));
  list_->list().set_items(std::move(calls));
}

void CallsPanel::slide_at_either_end() {
  const QScrollBar& bar = *list_->verticalScrollBar();
  const std::vector<uint32_t>& calls = list_->list().items();
  if (calls.empty() || bar.isSliderDown() ||
      !((bar.value() == 0 && calls.front() > 1) ||
        (bar.value() == bar.maximum() && calls.back() < document_.clock().calls()))) {
    return;
  }
  const CallIndex top = calls[std::max(list_->rowAt(0), 0)];
  show_around(top);
  list_->scrollTo(list_->list().index(static_cast<int>(top - calls.front()), 0),
                  QAbstractItemView::PositionAtTop);
}

}  // namespace vkreel::timeline

#include "ui/timeline/panels/finding_card.h"

#include <QPainter>

#include "ui/text/findings.h"
#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/core/theme.h"
#include "ui/timeline/panels/call_properties.h"

namespace vkreel::timeline {
namespace {

QLabel* card_label(const QString& text = {}, bool is_bold = false) {
  QLabel* label = plain_label(text);
  label->setTextInteractionFlags(Qt::TextSelectableByMouse);
  label->setFont(is_bold ? bold_font(label->font()) : label->font());
  return label;
}

// A label that elides its middle when there is too little room.
class ElidedLabel : public QLabel {
 public:
  ElidedLabel(const QString& text, bool stands_out) {
    setTextFormat(Qt::PlainText);
    setText(text);
    setToolTip(as_tooltip(text));
    setFont(stands_out ? bold_font(font()) : font());
    setForegroundRole(stands_out ? QPalette::WindowText : QPalette::PlaceholderText);
  }

  QSize minimumSizeHint() const override {
    return sizeHint().boundedTo({3 * fontMetrics().height(), QWIDGETSIZE_MAX});
  }

 protected:
  void paintEvent(QPaintEvent* /*event*/) override {
    QPainter(this).drawText(rect(), Qt::AlignVCenter,
                            fontMetrics().elidedText(text(), Qt::ElideMiddle, width() + 1));
  }
};

// `field` counts the members of VkAllocationCallbacks. Callbacks are compared by address, since two
// functions may have one name.
uint64_t address_in(const Document& document, AllocatorId id, size_t field) {
  const fb::Allocator* allocator = trace::find(document.trace.facts().allocators, id);
  if (allocator == nullptr) {
    return 0;
  }
  const auto functions = trace::view(allocator->functions());
  return field == 0                  ? allocator->user_data()
         : field <= functions.size() ? functions[field - 1].address()
                                     : 0;
}

QString repeats_text(const lifetime::Finding& finding) {
  return finding.count == 1 ? QString()
         : finding.kind == lifetime::FindingKind::Leak
             ? ", like " + count_text(finding.count - 1, "other")
             : "; this happens " + count_text(finding.count, "time");
}

// An object's name may be of any length, and must not push the timeline out of the window.
QString truncated(const QString& text, qsizetype longest) {
  return text.size() <= longest ? text : text.left(longest / 2) + "…" + text.right(longest / 2);
}

}  // namespace

FindingCard::FindingCard(Navigator& navigator)
    : navigator_(navigator),
      message_(card_label({}, true)),
      location_(card_label()),
      fix_(card_label()),
      verdict_(card_label()) {
  setObjectName("Finding");
  QFont large = message_->font();
  large.setPointSizeF(large.pointSizeF() * 1.15);
  message_->setFont(large);
  location_->setForegroundRole(QPalette::PlaceholderText);
  grid_->setContentsMargins(2 * fontMetrics().height() + 8, 5, 8, 5);
  grid_->setVerticalSpacing(2);
  grid_->setColumnStretch(0, 1);
  grid_->addWidget(message_, 0, 0);
  grid_->addWidget(location_, 0, 1, Qt::AlignTop);
  grid_->addWidget(fix_, 1, 0, 1, 2);
  grid_->addWidget(verdict_, 2, 0, 1, 2);
  for (QLabel* label : {message_, fix_, verdict_}) {
    label->setWordWrap(true);
    label->setMinimumWidth(1);
  }
  connect(&navigator, &Navigator::selection_changed, this, &FindingCard::refresh);
  connect(&navigator, &Navigator::verdicts_changed, this, &FindingCard::refresh);
  hide();
}

void FindingCard::refresh() {
  const std::optional<size_t> index = navigator_.finding();
  if (index) {
    Document& document = navigator_.document;
    const lifetime::Finding& finding = document.history.findings[*index];
    const lifetime::Explanation explanation = document.explain(*index);
    constexpr qsizetype kLongest = 300;
    message_->setText(capitalised(name_of(finding.severity)) + ": " +
                      truncated(display_text(explanation.message), kLongest) +
                      repeats_text(finding));
    location_->setText("finding " + number_text(*index + 1) + " of " +
                       number_text(document.history.findings.size()));
    fix_->setText("Fix: " + truncated(display_text(explanation.fix), kLongest));
    const auto verdict = document.verdicts.find(*index);
    verdict_->setVisible(verdict != document.verdicts.end());
    if (verdict != document.verdicts.end()) {
      verdict_->setText("Replay on " + verdict->second.gpu + ": " +
                        display_text(document.finding_report(*index).replay_note()));
    }
    delete std::exchange(allocators_, nullptr);
    if (finding.given_allocator != 0 || finding.created_with != 0) {
      grid_->addWidget(allocators_ = compare_allocators(finding), 3, 0, 1, 2, Qt::AlignLeft);
    }
  }
  setVisible(index.has_value());
  update();
}

QWidget* FindingCard::compare_allocators(const lifetime::Finding& finding) const {
  auto* table = new QWidget;
  table->setObjectName("Allocators");
  auto* grid = new QGridLayout(table);
  grid->setContentsMargins(0, 4, 0, 0);
  grid->setVerticalSpacing(1);
  grid->setHorizontalSpacing(fontMetrics().height());
  const auto put = [&](int row, int column, const QString& text, bool stands_out) {
    auto* cell = new ElidedLabel(text, stands_out);
    if (const bool is_value = column == 1 || column == 2; !is_value) {
      cell->setMinimumWidth(cell->sizeHint().width());
    }
    grid->addWidget(cell, row, column);
  };
  const auto title = [](const lifetime::CallSite& site, AllocatorId id) {
    return QString(api::describe(site.command).name) + ": " +
           (id != 0 ? "allocator " + number_text(id) : "no allocator");
  };
  const bool compares = finding.kind == lifetime::FindingKind::AllocatorMismatch;
  const Property::List created = allocator_properties(navigator_.document, finding.created_with);
  const Property::List given = allocator_properties(navigator_.document, finding.given_allocator);
  const auto differs = [&](size_t field) {
    return address_in(navigator_.document, finding.created_with, field) !=
           address_in(navigator_.document, finding.given_allocator, field);
  };
  if (compares) {
    put(0, 1, title(finding.created, finding.created_with), true);
  }
  put(0, 2, title(finding.at, finding.given_allocator), true);
  for (size_t i = 0; i < given.size(); ++i) {
    const int row = static_cast<int>(i) + 1;
    const bool matters = compares ? differs(i) : given[i].label == display_text(finding.detail);
    // The two notification callbacks are seldom set, so they are left out unless they are.
    if (!matters && given[i].label.startsWith("pfnInternal") &&
        address_in(navigator_.document, finding.given_allocator, i) == 0) {
      continue;
    }
    put(row, 0, given[i].label, matters);
    put(row, 2, given[i].value, matters);
    if (compares) {
      put(row, 1, created[i].value, matters);
    }
    if (matters) {
      put(row, 3, compares ? "≠ differs" : "← missing", true);
    }
  }
  return table;
}

void FindingCard::paintEvent(QPaintEvent* /*event*/) {
  if (const std::optional<size_t> index = navigator_.finding()) {
    const Theme& theme = current_theme();
    const lifetime::Severity severity = navigator_.document.history.findings[*index].severity;
    QPainter painter(this);
    painter.fillRect(rect(), blend(theme.background, theme.severity_colour(severity), 0.09));
    painter.fillRect(0, 0, 4, height(), theme.severity_colour(severity));
    painter.fillRect(0, height() - 1, width(), 1, theme.line);
    painter.drawPixmap(11, 6,
                       severity_icon(severity, fontMetrics().height() + 4, devicePixelRatio()));
  }
}

}  // namespace vkreel::timeline

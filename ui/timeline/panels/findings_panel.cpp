#include "ui/timeline/panels/findings_panel.h"

#include <QBoxLayout>
#include <QToolButton>

#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/core/theme.h"

namespace vkreel::timeline {

FindingsPanel::FindingsPanel(Navigator& navigator, const QList<QAction*>& actions)
    : navigator_(navigator),
      document_(navigator.document),
      messages_(document_.history.findings.size()),
      list_(new ListView("Findings", columns(), [this](uint32_t finding) {
        navigator_.go_to({ItemKind::Finding, finding});
      })) {
  filter_text_->setObjectName("Filter");
  filter_text_->setPlaceholderText("Filter by kind, VUID or message");
  filter_text_->setClearButtonEnabled(true);
  severity_->addItems({"Errors and warnings", "Errors", "Warnings"});
  auto* tools = new QHBoxLayout;
  tools->setContentsMargins(4, 2, 4, 2);
  tools->setSpacing(4);
  tools->addWidget(filter_text_, 1);
  tools->addWidget(severity_);
  for (QAction* action : actions) {
    auto* button = new QToolButton;
    button->setDefaultAction(action);
    tools->addWidget(button);
  }
  auto* all = new QVBoxLayout(this);
  all->setContentsMargins({});
  all->setSpacing(0);
  all->addLayout(tools);
  all->addWidget(list_);

  list_->setSortingEnabled(true);
  list_->setContextMenuPolicy(Qt::ActionsContextMenu);
  list_->addActions(actions);
  const int replay_column = list_->list().columnCount() - 1;
  list_->hideColumn(replay_column);
  connect(filter_text_, &QLineEdit::textChanged, this, &FindingsPanel::filter);
  connect(severity_, &QComboBox::currentIndexChanged, this, &FindingsPanel::filter);
  connect(&navigator, &Navigator::selection_changed, this,
          [this] { list_->select_silently(navigator_.finding()); });
  connect(&navigator, &Navigator::verdicts_changed, this, [this, replay_column] {
    filter();
    list_->setColumnHidden(replay_column, document_.verdicts.empty());
  });
  filter();
}

std::vector<Column> FindingsPanel::columns() {
  const auto at = [&findings = document_.history.findings](uint32_t i) -> auto& {
    return findings[i];
  };
  const auto kind = [at](uint32_t i) { return QLatin1String(name_of(at(i).kind)); };
  const auto message = [this](uint32_t i) { return message_of(i); };
  const auto verdict = [this](uint32_t i) {
    const auto found = document_.verdicts.find(i);
    return QString(found == document_.verdicts.end() ? ""
                   : found->second.still_running     ? "still running"
                                                     : "had finished");
  };
  return {number_column("No.", 4, [](uint32_t i) { return i + 1; }),
          {"Severity", 10, [at](uint32_t i) { return name_of(at(i).severity); },
           by_key([at](uint32_t i) { return at(i).severity != lifetime::Severity::Error; }), false,
           [this, at](uint32_t i) {
             return severity_icon(at(i).severity, fontMetrics().height() - 2, devicePixelRatio());
           }},
          {"Kind", 18, kind, by_key(kind)},
          {"Message", 0, message, by_key(message)},
          number_column("Count", 7, [at](uint32_t i) { return at(i).count; }),
          number_column("Frame", 7, [at](uint32_t i) { return at(i).at.frame; }),
          {"In replay", 11, verdict, by_key(verdict)}};
}

const QString& FindingsPanel::message_of(uint32_t finding) {
  QString& message = messages_[finding];
  return message.isEmpty() ? message = display_text(document_.explain(finding).message) : message;
}

void FindingsPanel::filter() {
  const QStringList words = filter_text_->text().split(' ', Qt::SkipEmptyParts);
  const std::vector<lifetime::Finding>& findings = document_.history.findings;
  std::vector<uint32_t> kept;
  for (uint32_t i = 0; i < findings.size(); ++i) {
    const lifetime::Finding& finding = findings[i];
    const auto has = [&](const QString& word) {
      return QStringList{name_of(finding.kind), name_of(finding.severity),
                         display_text(finding.vuid), message_of(i)}
          .join(' ')
          .contains(word, Qt::CaseInsensitive);
    };
    const int unwanted = finding.severity == lifetime::Severity::Error ? 2 : 1;
    if (severity_->currentIndex() != unwanted && std::ranges::all_of(words, has)) {
      kept.push_back(i);
    }
  }
  list_->list().set_items(std::move(kept));
  const uint64_t hidden = document_.suppressions.hidden();
  list_->set_empty_text(!findings.empty() ? "No finding passes the filter."
                        : hidden > 0
                            ? "No findings, but for " + number_text(hidden) + " suppressed."
                            : "No findings: the checker sees no lifetime bug in these calls.");
}

}  // namespace vkreel::timeline

#include "ui/timeline/window/workspace.h"

#include <QBoxLayout>

#include "ui/timeline/canvas/overview.h"
#include "ui/timeline/panels/call_properties.h"
#include "ui/timeline/panels/finding_card.h"

namespace vkreel::timeline {

Workspace::Workspace(std::unique_ptr<Document> opened, const QList<QAction*>& finding_actions,
                     const PropertyView::OpenSource& open_source)
    : document(std::move(opened)),
      navigator(*document),
      centre(std::make_unique<QWidget>()),
      timeline(new TimelineView(navigator)),
      findings(std::make_unique<FindingsPanel>(navigator, finding_actions)),
      objects(std::make_unique<ObjectsPanel>(navigator)),
      calls(std::make_unique<CallsPanel>(navigator, open_source)),
      inspector(std::make_unique<PropertyView>("Inspector", navigator, open_source)),
      preview(std::make_unique<PreviewPanel>(navigator)) {
  auto* column = new QVBoxLayout(centre.get());
  column->setContentsMargins({});
  column->setSpacing(0);
  column->addWidget(new Overview(navigator, timeline->markers()));
  column->addWidget(new FindingCard(navigator));
  column->addWidget(timeline, 1);
  const auto inspect_selection = [this] {
    inspector->show_properties(inspect(*document, navigator.selected()));
  };
  QObject::connect(&navigator, &Navigator::selection_changed, inspector.get(), inspect_selection);
  inspect_selection();
}

}  // namespace vkreel::timeline

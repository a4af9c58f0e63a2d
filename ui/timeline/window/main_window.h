#pragma once

#include <QBoxLayout>
#include <QPointer>

#include "ui/timeline/window/docks.h"
#include "ui/timeline/window/jobs.h"
#include "ui/timeline/window/search_box.h"

namespace vkreel::timeline {

struct OpenOptions {
  size_t finding = 0;                                      // From 1; or 0 for the first error.
  std::function<void(const std::string&)> on_opened = {};  // Is given what went wrong, or nothing.
  bool shows_preview = true;  // Whether an empty window shows a long trace's start while it loads.
};

class MainWindow : public QMainWindow {
 public:
  // The suppressions apply to every trace that it opens.
  explicit MainWindow(std::vector<std::filesystem::path> suppressions = {});
  MainWindow(const MainWindow&) = delete;
  MainWindow& operator=(const MainWindow&) = delete;
  ~MainWindow() override;

  // Returns at once. The trace that is open stays until the new one has loaded.
  void open(const std::filesystem::path& path, OpenOptions how = {});

  // Null if no trace is open.
  Workspace* workspace() const { return workspace_.get(); }

 protected:
  void closeEvent(QCloseEvent* event) override;
  void dragEnterEvent(QDragEnterEvent* event) override;
  void dropEvent(QDropEvent* event) override;
  void mousePressEvent(QMouseEvent* event) override;

 private:
  // These three are only for when a trace is open.
  Document& document() const { return *workspace_->document; }
  Navigator& navigator() const { return workspace_->navigator; }
  bool can_export() const { return exporting_ == nullptr && !document().is_preview(); }

  void show_document(std::unique_ptr<Document> loaded, size_t finding);
  void replace_workspace(std::unique_ptr<Document> loaded);
  void show_message(const QString& text, std::optional<lifetime::Severity> severity = {});
  void show_dialog(QDialog* dialog);
  void offer_job(JobDialog* dialog, QPointer<JobBanner>& running);
  void choose_trace();
  void choose_editor();
  void open_source(const SourceLocation& location);
  void copy(const std::string& text, const QString& what);

  // In menus.cpp.
  void add_commands();
  void add_file_menu();
  void add_view_menu();
  void add_go_menu();
  void add_findings_menu();
  void update_commands();

  // The command is enabled while a trace is open and the condition, if it has one, holds.
  QAction* add_trace_command(QMenu* menu, const QString& text, const QString& keys,
                             const std::function<void()>& perform,
                             std::function<bool()> condition = {});

  const std::vector<std::filesystem::path> suppressions_;
  Docks docks_;
  QVBoxLayout* banners_ = new QVBoxLayout;
  QVBoxLayout* column_ = new QVBoxLayout;
  SearchBox* query_;
  QLabel* summary_;
  QPointer<QWidget> welcome_;
  QPointer<Banner> missing_data_banner_;
  QPointer<Banner> message_banner_;
  QPointer<ProgressBanner> loading_;
  QPointer<JobBanner> replaying_;
  QPointer<JobBanner> recording_;
  QPointer<JobBanner> exporting_;

  QAction* open_ = nullptr;
  QAction* record_ = nullptr;
  QAction* replay_ = nullptr;
  QAction* back_ = nullptr;
  QAction* forward_ = nullptr;
  QAction* show_all_ = nullptr;
  QAction* by_allocator_ = nullptr;
  QList<QAction*> finding_actions_;
  std::vector<std::pair<QAction*, std::function<bool()>>> conditions_;

  std::unique_ptr<Workspace> workspace_;
};

}  // namespace vkreel::timeline

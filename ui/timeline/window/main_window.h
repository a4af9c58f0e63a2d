#pragma once

#include <QBoxLayout>
#include <QPointer>

#include "ui/timeline/window/banners.h"
#include "ui/timeline/window/docks.h"
#include "ui/timeline/window/menus.h"
#include "ui/timeline/window/search_box.h"

namespace vkreel::timeline {

struct ExportRequest;
struct RecordRequest;
struct ReplayRequest;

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
  void add_menus();
  void add_tool_bar();
  void perform(MenuCommand what);
  void perform_in(Workspace& open, MenuCommand what);
  void update_commands();

  void show_document(std::unique_ptr<Document> document, size_t finding);
  void replace_workspace(std::unique_ptr<Document> document);
  void show_message(const QString& text, std::optional<lifetime::Severity> severity = {});
  void show_dialog(QDialog* dialog);
  void choose_trace();
  void choose_editor();
  void open_source(const SourceLocation& location);
  void copy(const std::string& text, const QString& what);

  // In jobs.cpp.
  void record(const RecordRequest& request);
  void replay(const ReplayRequest& request);
  void choose_export(const ExportRequest& suggested);
  void export_part(const ExportRequest& request);

  const std::vector<std::filesystem::path> suppressions_;
  Menus menus_;
  Docks docks_;
  QVBoxLayout* banners_ = new QVBoxLayout;
  QVBoxLayout* column_ = new QVBoxLayout;
  SearchBox* query_;
  QLabel* summary_;
  QPointer<QWidget> welcome_;
  QPointer<Banner> missing_data_banner_;
  QPointer<Banner> message_banner_;
  QPointer<ProgressBanner> loading_;
  QPointer<ProgressBanner> replaying_;
  QPointer<ProgressBanner> recording_;
  QPointer<ProgressBanner> exporting_;

  std::unique_ptr<Workspace> workspace_;
};

}  // namespace vkreel::timeline

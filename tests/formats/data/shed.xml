<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<Project xmlns="http://schemas.microsoft.com/project">
  <Name>shed.xml</Name>
  <StartDate>2027-01-04T08:00:00</StartDate>
  <MinutesPerDay>420</MinutesPerDay>
  <Calendars><Calendar><WeekDays><WeekDay><DayType>1</DayType><DayWorking>0</DayWorking></WeekDay></WeekDays></Calendar></Calendars>
  <Tasks>
    <Task><UID>0</UID><ID>0</ID><Name>Garden shed</Name><OutlineLevel>0</OutlineLevel><Summary>1</Summary><Deadline>2027-01-15T17:00:00</Deadline></Task>
    <Task><UID>1</UID><ID>1</ID><Name>Base</Name><OutlineLevel>1</OutlineLevel><Summary>1</Summary><Duration>PT35H0M0S</Duration></Task>
    <Task><UID>7</UID><ID>2</ID><Name>Dig</Name><OutlineLevel>2</OutlineLevel><Duration>PT21H0M0S</Duration><ActualStart>2027-01-04T13:00:00</ActualStart>
      <Baseline><Duration>PT99H0M0S</Duration></Baseline></Task>
    <Task><UID>3</UID><ID>3</ID><Name>Check</Name><OutlineLevel>2</OutlineLevel><Duration>PT14H0M0S</Duration>
      <PredecessorLink><PredecessorUID>7</PredecessorUID><Type>1</Type></PredecessorLink></Task>
    <Task><UID>4</UID><ID>4</ID><IsNull>1</IsNull></Task>
    <Task><UID>5</UID><ID>5</ID><Name>Check</Name><OutlineLevel>1</OutlineLevel><Duration>PT3H30M0S</Duration><DurationFormat>7</DurationFormat>
      <PredecessorLink><PredecessorUID>1</PredecessorUID><Type>1</Type><LinkLag>8400</LinkLag><LagFormat>7</LagFormat></PredecessorLink></Task>
  </Tasks>
  <Resources>
    <Resource><UID>0</UID><Type>1</Type></Resource>
    <Resource><UID>1</UID><Name>Labourer</Name><Type>1</Type><MaxUnits>2.00</MaxUnits></Resource>
  </Resources>
  <Assignments>
    <Assignment><TaskUID>7</TaskUID><ResourceUID>1</ResourceUID><Units>0.5</Units></Assignment>
    <Assignment><TaskUID>3</TaskUID><ResourceUID>-65535</ResourceUID><Units>1</Units></Assignment>
  </Assignments>
</Project>

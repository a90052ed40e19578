<?xml version="1.0" encoding="UTF-8"?>
<Project xmlns="http://schemas.microsoft.com/project">
  <StartDate>2027-01-04T08:00:00</StartDate>
  <Tasks>
    <Task>
      <UID>1</UID><Name>North wall</Name><Duration>PT16H0M0S</Duration>
      <Start>2027-01-04T08:00:00</Start><Finish>2027-01-05T17:00:00</Finish>
    </Task>
    <Task>
      <UID>2</UID><Name>South wall</Name><Duration>PT16H0M0S</Duration>
      <Start>2027-01-04T08:00:00</Start><Finish>2027-01-05T17:00:00</Finish>
    </Task>
    <Task>
      <UID>3</UID><Name>Lift lintels</Name><Duration>PT16H0M0S</Duration>
      <Start>2027-01-04T08:00:00</Start><Finish>2027-01-05T17:00:00</Finish>
    </Task>
    <Task>
      <UID>4</UID><Name>Drawings</Name><Duration>PT8H0M0S</Duration>
      <Start>2027-01-04T08:00:00</Start><Finish>2027-01-04T17:00:00</Finish>
    </Task>
    <Task>
      <UID>5</UID><Name>Permit</Name><Duration>PT8H0M0S</Duration>
      <Start>2027-01-04T08:00:00</Start><Finish>2027-01-04T17:00:00</Finish>
    </Task>
    <Task>
      <UID>6</UID><Name>Chimney</Name><Duration>PT8H0M0S</Duration>
      <Start>2027-01-06T08:00:00</Start><Finish>2027-01-06T17:00:00</Finish>
    </Task>
  </Tasks>
  <Resources>
    <Resource><UID>7</UID><Name>Masons</Name><MaxUnits>3</MaxUnits></Resource>
    <Resource><UID>8</UID><Name>Crane</Name><MaxUnits>1</MaxUnits></Resource>
    <Resource><UID>9</UID><Name>Zoë</Name><MaxUnits>1</MaxUnits></Resource>
  </Resources>
  <Assignments>
    <Assignment><TaskUID>1</TaskUID><ResourceUID>7</ResourceUID><Units>1</Units></Assignment>
    <Assignment><TaskUID>2</TaskUID><ResourceUID>7</ResourceUID><Units>1</Units></Assignment>
    <Assignment><TaskUID>3</TaskUID><ResourceUID>7</ResourceUID><Units>1</Units></Assignment>
    <Assignment><TaskUID>3</TaskUID><ResourceUID>8</ResourceUID><Units>1</Units></Assignment>
    <Assignment><TaskUID>4</TaskUID><ResourceUID>9</ResourceUID><Units>0.5</Units></Assignment>
    <Assignment><TaskUID>5</TaskUID><ResourceUID>9</ResourceUID><Units>0.5</Units></Assignment>
    <Assignment><TaskUID>6</TaskUID><ResourceUID>7</ResourceUID><Units>2</Units></Assignment>
  </Assignments>
</Project>
